import pytest
from pytest import approx

from tests.homes import appliance, at, battery, hourly, planned, power

pytestmark = pytest.mark.parametrize(
    "planner", [{"solver": "cpso"}, {"solver": "milp"}], ids=["cpso", "milp"]
)


def test_export_above_the_import_price_earns_only_through_the_battery(planner):
    made = planned({"b": battery()}, hours=2, buy=0.1, sell=0.3, planner=planner)
    assert made.grid_kw == approx([2, -2])
    assert made.cost == approx(-0.4)


def test_capacity_charge_flattens_the_import(planner):
    tariff = {"capacity": {"price_per_kw": 1}}
    made = planned({"b": battery()}, hours=2, load=hourly(1, 3), tariff=tariff, planner=planner)
    assert made.grid_kw == approx([2, 2])
    assert made.cost == approx(1.2 + 2)


def test_peak_already_paid_for_is_free_until_the_period_ends(planner):
    tariff = {"capacity": {"price_per_kw": 1, "period": "day"}}
    made = planned(hours=2, buy=0, load=3, tariff=tariff, now=at(hours=23), peak_kw=2.5, planner=planner)
    assert made.cost == approx(0.5 + 3)


def test_appliances_take_turns_under_a_small_fuse(planner):
    devices = {"big": appliance(power_kw=3), "small": appliance(power_kw=2)}
    made = planned(devices, buy=hourly(0.4, 0.1, 0.2, 0.4), grid={"import_limit_kw": 4}, planner=planner)
    assert (power(made, "big"), power(made, "small")) == ([0, 3, 0, 0], [0, 0, 2, 0])
