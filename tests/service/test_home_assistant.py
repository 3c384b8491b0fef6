"""Discovery as Home Assistant would take it: its templates are rendered, and its commands are sent."""

import json
import re

import pytest
from jinja2 import Environment, StrictUndefined

from tests.samples import BATTERY, DISHWASHER, PV, at
from tests.servers import Spy, eventually
from tests.sil.stage import run, stage

CONFIG = "homeassistant/device/hems/config"
DEVICES = {"battery": BATTERY, "Spül maschine": DISHWASHER, "pv": PV}


def render(template, **values):
    return Environment(undefined=StrictUndefined).from_string(template).render(**values)


def test_every_entity_is_valid_and_has_a_state_and_the_controls_work(mosquitto, tmp_path):
    with Spy(mosquitto.port) as spy, stage(mosquitto, tmp_path, DEVICES, "09:00") as rig:

        def use_controls(daemon):
            if rig.home.now > at("09:50") and not daemon.overrides.counts:
                entities = {each["name"]: each for each in spy.objects(CONFIG)[0]["components"].values()}
                commands = [("battery override", "boost"), ("battery override", "plan"), ("away for", 3)]
                for name, value in (
                    *commands,
                    ("Spül maschine done within", 5),
                    ("battery override", "hold"),
                ):
                    spy.publish(
                        entities[name]["command_topic"],
                        render(entities[name]["command_template"], value=value),
                    )
                spy.publish("homeassistant/status", "online")
                eventually(lambda: daemon.overrides.counts["accepted"] == 5 and len(spy.texts(CONFIG)) == 2)

        run(rig, "10:00", use_controls)
        eventually(lambda: "offline" in spy.texts("hems/status"))
    found, state = spy.objects(CONFIG)[0], spy.objects("hems/summary")[-1]
    assert (
        found["device"]["identifiers"] and found["origin"]["name"] and found["state_topic"] == "hems/summary"
    )
    assert all(re.fullmatch(r"[a-zA-Z0-9_-]+", key) for key in found["components"])
    shown = {e["name"]: render(e["value_template"], value_json=state) for e in found["components"].values()}
    assert "None" not in shown.values()
    assert [shown[name] for name in ("battery override", "away for", "Spül maschine done within")] == [
        "hold",
        "3",
        "5",
    ]
    assert float(shown["pv energy supplied"]) == pytest.approx(5, rel=0.2)
    energy = [each for each in found["components"].values() if each.get("device_class") == "energy"]
    assert len(energy) == 6 and {each["state_class"] for each in energy} == {"total_increasing"}
    template = found["components"]["hems_plan"]["json_attributes_template"]
    assert json.loads(render(template, value_json=spy.objects("hems/plan")[-1]))["actions"]


def test_energy_counters_go_on_after_a_restart_and_discovery_can_be_switched_off(mosquitto, tmp_path):
    quiet = mosquitto.settings | {"discovery": False}
    with Spy(mosquitto.port) as spy, stage(mosquitto, tmp_path, {"pv": PV}, "09:00", mqtt=quiet) as rig:
        first = run(rig, "09:06").energy.kwh["pv.supplied"]
        assert run(rig, "09:12").energy.kwh["pv.supplied"] > 1.5 * first > 0
        assert spy.texts("hems/status") and not spy.texts(CONFIG)
