"""No saving makes a plan miss a must that it could meet."""

import pytest
from pytest import approx

from tests.homes import appliance, band, battery, car, generator, heater, planned, power, tank, trip

SPIKE = {"periods": [{"from": "01:00", "to": "01:15", "value": 3}], "default": 1}
FULL_RESERVE = {"soc_percent": 50, "backup_soc_percent": 50, "max_soc_percent": 50}
SHOWER = {"periods": [{"from": "00:15", "to": "00:30", "value": 30}], "default": 0}

# For each must, a device that can meet it only by raising the peak, and the load.
MUSTS = {
    "backup_reserve": (battery(**FULL_RESERVE), SPIKE),
    "final_soc": (battery(final_soc_percent=20), 1),
    "job_unfinished": (appliance(minutes=15, power_kw=3), 1),
    "trip_charge": (car(trips=[trip("00:15", "03:00", need=10)]), 1),
    "too_cold": (heater(comfort=[band("00:00", "00:00", 20)]), SPIKE),
    "hot_water": (tank(draw_litres_per_hour=SHOWER), 1),
}


@pytest.mark.parametrize("must", MUSTS)
@pytest.mark.parametrize("slot_minutes", [5, 15])
@pytest.mark.parametrize(
    "peak",
    [{"tariff": {"capacity": {"price_per_kw": 20}}}, {"aims": {"peak_to_average": 20}}],
    ids=["capacity", "ratio"],
)
def test_a_price_on_the_peak_does_not_outbid_a_must(peak, slot_minutes, must):
    device, load = MUSTS[must]
    made = planned({"it": device}, buy=0.1, load=load, planner={"slot_minutes": slot_minutes}, **peak)
    assert (made.status, made.warnings) == ("ok", ())


def test_a_job_under_a_dear_capacity_charge_runs_and_its_peak_is_billed():
    devices, tariff = {"it": appliance(power_kw=3)}, {"capacity": {"price_per_kw": 50}}
    made = planned(devices, buy=0.1, load=1, tariff=tariff)
    assert (sum(power(made, "it")), made.cost) == (3, approx(0.1 * 7 + 50 * 4))


def test_an_island_without_prices_runs_its_job_on_a_generator_in_any_currency():
    devices = {"it": appliance(), "engine": generator(cost_per_kwh=7000)}
    made = planned(devices, buy=0, grid={"island": True})
    assert (made.status, made.cost) == ("ok", approx(7000))


def test_the_backup_reserve_is_not_spent_in_the_last_of_many_short_slots():
    made = planned({"it": battery(**FULL_RESERVE)}, hours=1, load=1, planner={"slot_minutes": 1})
    assert power(made, "it") == [0] * 60


@pytest.mark.parametrize("cost", [0.4, 0.9, 30])
def test_a_reserve_gives_way_to_a_job_however_dear_the_generator(cost):
    devices = {"it": appliance(), "engine": generator(cost_per_kwh=cost, max_kw=5)}
    reserve = {"load_error_percent": 25, "spinning_percent": 0}
    made = planned(devices, buy=0.3, load=4, grid={"island": True}, reliability=reserve)
    assert [miss.code for miss in made.misses] == ["spinning_reserve"]
