import pytest

from simulators.home import SimulatedHome
from simulators.world import World
from tests.samples import DISHWASHER, MQTT, PUMP, at, config
from tests.sil.stage import run, stage

WINDOW = {"window": {"from": "09:00", "to": "12:00"}}
STAGES = [{"minutes": 15, "power_kw": kw} for kw in (2, 0, 0.4)]
WASHER = {"type": "appliance", "power_profile": STAGES, "driver": MQTT} | WINDOW
DRYER = DISHWASHER | WINDOW | {"minutes": 30, "after": "washer"}
POOL = PUMP | WINDOW | {"minutes": 90, "block_minutes": 30, "min_off_minutes": 20}


def test_laundry_a_valued_pump_and_a_one_off_job_run_as_they_should_across_a_restart(mosquitto, tmp_path):
    once = DISHWASHER | {
        "window": None,
        "minutes": 30,
        "one_off": [{"not_before": "2026-03-05 09:00", "done_by": "2026-03-05 11:00"}],
    }
    devices = {"dryer": DRYER, "washer": WASHER, "pool": POOL | {"value_per_kwh": 0.2}, "dishwasher": once}
    cheap = [{"from": a, "to": b, "value": 0.1} for a, b in (("09:30", "10:00"), ("11:00", "11:30"))]
    with stage(
        mosquitto, tmp_path, devices, "08:55", tariff={"buy": {"periods": cheap, "default": 0.4}}
    ) as rig:
        run(rig, "10:05")
        rig.home.advance(at("10:08"))
        daemon = run(rig, "12:20")
    spells = {name: rig.home.devices[name].spells for name in devices}
    clocks = [at(clock) for clock in ("09:30", "10:00", "11:00", "11:30")]
    assert [when for spell in spells["pool"] for when in spell] == pytest.approx(clocks, abs=130)
    assert [len(spells[name]) for name in ("washer", "dryer", "dishwasher")] == [1, 1, 1]
    assert spells["washer"][0][1] <= spells["dryer"][0][0]
    statuses = [job.status for name in devices for job in daemon.memory.jobs[name].values()]
    assert statuses == ["done", "done", "dropped", "done"]
    assert rig.home.violations == []


def simulated(devices):
    return SimulatedHome(World(config(devices)), at("09:00"))


def test_unmanaged_the_simulated_washer_follows_its_profile_and_the_dryer_waits_for_it():
    home, powers = simulated({"washer": WASHER, "dryer": DRYER}), []
    for clock in ("09:10", "09:20", "09:40", "09:50"):
        home.advance(at(clock))
        powers += [device.power_kw for device in home.devices.values()]
    assert powers == pytest.approx([2, 0, 0, 0, 0.4, 0, 0, 2], rel=0.05)


@pytest.mark.parametrize(
    ("device", "commands", "words"),
    [
        (POOL, [("09:00", 1), ("09:40", 0)], "cut off after 40"),
        (POOL, [("09:00", 1), ("09:30", 0), ("09:35", 1)], "off for only 5"),
        (PUMP | {"min_on_minutes": 30}, [("09:00", 1), ("09:10", 0)], "on for only 10"),
        (WASHER, [("09:00", 0.4)], "only on or off"),
    ],
)
def test_the_simulator_notices_a_broken_rule(device, commands, words):
    home = simulated({"it": device})
    for clock, power_kw in commands:
        home.advance(at(clock))
        home.command("it", power_kw)
    home.advance(home.now + 60)
    assert [words in violation for violation in home.violations] == [True]
