from pytest import approx

from hems.devices.base import State
from tests.homes import at, car, hourly, misses, planned, power, trip


def test_car_charges_in_the_cheapest_hours_before_it_leaves():
    devices = {"car": car(trips=[trip("03:00", "05:00", need=60, use=5)])}
    made = planned(devices, hours=5, buy=hourly(0.2, 0.3, 0.1, -0.5))
    assert power(made, "car") == [2, 0, 4, 0, 0]
    assert made.devices["car"]["soc_percent"] == approx([20, 20, 60, 60, 10])


def test_car_charges_at_nothing_or_at_least_its_minimum():
    devices = {"car": car(min_charge_kw=3, trips=[trip("02:00", "05:00", need=50)])}
    made = planned(devices, hours=2, buy=hourly(0.1, 0.2))
    assert power(made, "car") == [3, 3]


def test_car_with_less_room_than_its_minimum_power_fills_does_not_charge():
    made = planned({"car": car(min_charge_kw=3, soc_percent=80)}, hours=1, buy=-1, sell=-1)
    assert (power(made, "car"), made.stage, made.warnings) == ([0], "rounding", ())


def test_car_supplies_the_home_with_what_the_trip_does_not_need():
    devices = {"car": car(soc_percent=80, discharge_kw=4, trips=[trip("02:00", "05:00", need=50)])}
    assert power(planned(devices, hours=2, buy=hourly(0.3, 0.4), load=2), "car") == [-1, -2]


def test_car_that_is_away_at_the_start_returns_with_its_last_charge_less_the_trip():
    devices = {"car": car(soc_percent=70, trips=[trip("22:00", "02:00", need=90, use=3)])}
    made = planned(devices)
    assert made.devices["car"]["soc_percent"] == approx([70, 40, 40, 40])
    assert made.status == "ok"


def test_car_that_is_plugged_in_during_a_trip_stayed_at_home():
    devices = {"car": car(trips=[trip("22:00", "02:00", use=3)])}
    made = planned(devices, hours=2, buy=-0.1, sell=-0.1, states={"car": State({"plugged": 1})})
    assert power(made, "car") == [4, 4]


def test_trip_that_starts_within_a_slot_takes_the_whole_slot():
    made = planned({"car": car(trips=[trip("01:30", "03:00", need=60)])}, now=at(hours=0.2))
    assert misses(made) == {("car", "trip_charge"): approx(2)}


def test_car_that_ran_empty_brings_no_energy_home_to_keep_the_import_limit():
    devices = {"car": car(discharge_kw=4, trips=[trip("23:00", "01:00", use=5)])}
    made = planned(devices, hours=2, load=hourly(0, 3), grid={"import_limit_kw": 1})
    assert misses(made) == {("car", "runs_empty"): approx(5), ("grid", "import_limit"): approx(2)}
    assert len(made.warnings) == 2


def test_trip_longer_than_the_battery_is_named():
    made = planned({"car": car(soc_percent=100, trips=[trip("01:00", "02:00", use=13)])})
    assert misses(made) == {("car", "runs_empty"): approx(3)}
