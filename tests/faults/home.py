"""A small home in which every fault hurts: all its devices are being driven when one strikes."""

from contextlib import closing, contextmanager

from simulators.demo_home import demo_home
from simulators.faults.ordeal import Ordeal
from simulators.faults.scenario import Fault
from simulators.wires.loop import free_ports
from tests.samples import DISHWASHER, HEATER, at, config

START = at("09:00")


def fault(kind, after=20, minutes=20, **more):
    return Fault(kind=kind, after_minutes=after, minutes=minutes, **more)


@contextmanager
def ordeal(mosquitto, folder, faults, interval=120, battery=None, **sections):
    demo = demo_home("")
    window = {"window": {"from": "09:04", "to": "11:30"}}
    devices = {
        "battery": demo["devices"]["battery"] | {"soc_percent": 10, "charge_kw": 2} | (battery or {}),
        "heater": HEATER | {"temperature_c": 19.5},
        "dishwasher": DISHWASHER | window,
        "pump": demo["devices"]["pool_pump"] | window | {"minutes": 60},
    }
    usual = {
        "control": {"interval_seconds": interval},
        "planner": {"horizon_hours": 8},
        "mqtt": {"port": free_ports(1)[0]},
        "grid": {"driver": demo["grid"]["driver"], "import_limit_kw": 11},
        "tariff": {"buy": {"periods": [{"from": "09:00", "to": "10:00", "value": 0.1}], "default": 0.4}},
    }
    home = config(devices, state_dir=str(folder / "state"), **usual | sections)
    with closing(Ordeal(home, faults, START, mosquitto)) as made:
        yield made


def survives(made, hours=3, on_step=lambda daemon: None, days=1):
    """The shared check."""
    verdict = made.run(hours * 3600, on_step)
    assert verdict.findings == [], verdict
    assert verdict.unseen == [], made.audit.traces
    assert list(made.audit.traces.values())[-1].recovered
    assert [made.home.devices[name].runs for name in ("dishwasher", "pump")] == [days, days]
    return verdict
