from pathlib import Path

import pytest

from hems.config.load import load_config
from hems.core.errors import InputError
from simulators.faults.rehearsal import rehearse
from simulators.faults.scenario import load_scenario
from tests.samples import config

CONFIGS = Path(__file__).parents[2] / "config"
DEMO = load_config(CONFIGS / "demo.yaml")


def test_the_example_scenario_fits_the_demo_home():
    assert len(load_scenario(CONFIGS / "faults" / "bad-day.yml", DEMO, with_daemon=False)) == 6


@pytest.mark.parametrize(
    "keys, message",
    [
        ("kind: brokerdown", "kind: got 'brokerdown'; use 'broker_down'"),
        ("kind: silent", "device: it is missing"),
        ("kind: silent, device: batery", "did you mean 'battery'?"),
        ("kind: silent, devise: grid", "did you mean 'device'?"),
        ("kind: nan, device: battery", "battery is not on MQTT"),
        ("kind: modbus_timeout, device: solar", "solar is not on Modbus TCP"),
        ("kind: reboot, device: grid", "grid takes no commands"),
        ("kind: link_silent, code: 2", "only modbus_exception takes it"),
        ("kind: clock_step", "by_minutes: it is missing"),
        ("kind: disk_full", "add --fast"),
        ("kind: broker_down", "it overlaps broker_down at minute 0"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_line_and_the_cure(tmp_path, keys, message):
    path, when = tmp_path / "faults.yml", "after_minutes: 0, minutes: 5"
    path.write_text(f"faults:\n  - {{kind: broker_down, {when}}}\n  - {{{keys}, {when}}}\n")
    with pytest.raises(InputError, match=r"faults\.yml, line 3") as raised:
        load_scenario(path, DEMO, with_daemon=False)
    assert message in str(raised.value)


def test_a_fast_run_commands_nothing_through_a_broker_that_is_not_its_own(mosquitto):
    with pytest.raises(InputError, match="needs its own broker"):
        rehearse(config(mqtt=mosquitto.settings), [])
