from functools import cache

import numpy as np
import pytest
from pytest import approx

from benchmarks.papers.bill import Bill
from benchmarks.papers.homes import home, planned
from benchmarks.papers.pedrasa import MANUAL, SCHEDULED, manual


@cache
def case(number):
    return planned(SCHEDULED[number].config)


def hours_on(power_kw):
    return np.flatnonzero(power_kw > 0.05).tolist()


def test_manual_control_follows_the_residents_timers():
    devices = manual(MANUAL[0].config).outcomes
    assert hours_on(devices["pool"].power_kw) == [9, 10, 11, 12, 13, 14]
    assert hours_on(devices["car"].power_kw) == [0, 1, 2, 22, 23]
    assert devices["car"].states["soc_percent"][[7, 16, 23]] == approx([100, 30, 60], abs=0.5)
    assert not devices["room"].power_kw[8:15].any()
    assert devices["room"].states["temperature_c"][[5, 7, 16, 21]] == approx([18, 21, 21, 21])


@pytest.mark.parametrize(("by_hand", "number"), list(zip(MANUAL, (2, 4, 8, 12), strict=True)))
def test_scheduling_cuts_the_manual_cost_by_more_than_the_heat_it_takes_from_the_tank(by_hand, number):
    before, after = manual(by_hand.config), case(number)
    colder_c = (
        before.outcomes["tank"].states["temperature_c"][-1] - after.devices["tank"]["temperature_c"][-1]
    )
    tank = by_hand.config.devices["tank"]
    refill = colder_c * tank.kwh_per_c / tank.efficiency * after.buy[0]  # at midnight
    assert after.cost + refill < before.cost
    assert [miss.device for miss in after.dropped] == []


@pytest.mark.parametrize("used", [2, 4, 12])
def test_a_parked_car_cuts_the_cost_further(used):
    parked = case(used + 1)
    assert parked.cost < case(used).cost
    assert parked.devices["car"]["power_kw"][8:17].min() < -0.5


@pytest.mark.parametrize(("free", "charged"), [(2, 4), (3, 5)])
def test_a_capacity_charge_lowers_the_peak(free, charged):
    assert Bill.of(case(charged)).peak_kw < Bill.of(case(free)).peak_kw - 0.5


@pytest.mark.parametrize(("number", "hours"), [(2, 6), (6, 2), (8, 6)])
def test_feed_in_curtails_the_pump_unless_its_value_is_high(number, hours):
    assert len(hours_on(case(number).devices["pool"]["power_kw"])) == hours
    assert [miss.device for miss in case(number).dropped] == ["pool"] * (hours < 6)


@pytest.mark.parametrize("number", [12, 13])
def test_the_room_is_at_its_warmest_by_two_and_coasts_through_the_critical_peak(number):
    room = case(number).devices["room"]
    assert room["temperature_c"][13] == approx(26)
    assert room["power_kw"][17:20] == approx(0, abs=0.01)


def test_a_critical_peak_alone_brings_pre_heating():
    # Time of use already pre-heats this room to its limit, so only a flat price can show the cause.
    def warmest_c(price):
        periods = [{"from": "17:00", "to": "20:00", "value": price}]
        made = planned(home("pedrasa", {"tariff": {"buy": {"periods": periods, "default": 0.1089}}}))
        return made.devices["room"]["temperature_c"][8:17].max()

    assert warmest_c(0.1089) < 20
    assert warmest_c(1.0) > 22
