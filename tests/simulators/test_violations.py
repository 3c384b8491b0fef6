"""The simulators are the judges of the other tests, so each of their checks must be able to fail."""

import pytest

from hems.core.errors import InputError
from simulators.home import SimulatedHome
from simulators.rig import Rig
from simulators.world import World
from tests.samples import BATTERY, CAR, DISHWASHER, FUEL_CELL, HEATER, at, config

TRIP = {"trips": [{"leave": "12:00", "back": "17:00", "need_soc_percent": 80}]}


def simulate(device, commands, until="18:00", **sections):
    home = SimulatedHome(World(config({"it": device}, **sections)), at("08:00"))
    for clock, power in commands:
        home.advance(at(clock))
        home.command("it", power)
    home.advance(at(until))
    return home


@pytest.mark.parametrize(
    ("device", "commands", "violation"),
    [
        (BATTERY, [("08:00", -4)], "outside its limits"),
        (BATTERY, [("17:59", 5)], "was asked for 5.00 kW"),
        (CAR | TRIP, [("08:00", 0)], "left with 50 %"),
        (CAR, [("08:00", 0.5)], "below its minimum"),
        (HEATER, [("08:00", 0)], "let the room fall"),
        (HEATER, [("08:00", 3)], "heated the room"),
        (FUEL_CELL, [("08:00", -1.2)], "beyond its ramp"),
        (DISHWASHER, [("08:00", 0)], "ran 0 of its 60 minutes"),
        (DISHWASHER, [("08:00", 2), ("08:01", 0)], "outside its window"),
        (DISHWASHER, [("08:00", 0), ("10:00", 2), ("10:30", 0)], "was cut off"),
        (DISHWASHER, [("08:00", 0), ("10:00", 2), ("11:00", 0), ("12:00", 2), ("13:00", 0)], "a second time"),
    ],
)
def test_abuse_is_recorded(device, commands, violation):
    assert any(violation in text for text in simulate(device, commands).violations)


@pytest.mark.parametrize("device", [BATTERY, CAR | TRIP, HEATER, FUEL_CELL, DISHWASHER])
def test_a_device_left_to_itself_breaks_nothing(device):
    assert simulate(device, []).violations == []


@pytest.mark.parametrize(("side", "power"), [("import", 4), ("export", -4)])
def test_a_lasting_breach_of_a_grid_limit_is_recorded(side, power):
    home = simulate(BATTERY, [("08:00", power)], "08:05", grid={f"{side}_limit_kw": 3})
    assert [text.split()[3] for text in home.violations] == [side]


def test_a_command_expires():
    home = simulate(BATTERY, [], "08:01")
    home.command("it", 4, valid_until=at("08:02"))
    home.advance(at("08:03"))
    assert home.devices["it"].power_kw < 0


def test_the_bill_meters_import_and_the_cost_gives_credit_for_what_is_stored():
    idle, charged = (simulate(BATTERY, [("08:00", power)], "09:00") for power in (0, 2))
    assert charged.bill - idle.bill == pytest.approx(2 * 0.3, rel=0.01)
    assert charged.cost - idle.cost == pytest.approx(2 * 0.3 * (1 - 0.95 * 0.99), rel=0.05)


def test_simulators_refuse_to_speak_to_another_machine():
    with pytest.raises(InputError, match=r"mqtt\.host: simulators run on this machine only"):
        Rig(SimulatedHome(World(config(mqtt={"host": "broker.invalid"})), at("08:00")))
