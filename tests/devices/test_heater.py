from pytest import approx

from tests.homes import band, heater, hourly, planned, power

ALL_DAY = [band("00:00", "00:00", 20)]


def test_steady_room_needs_its_heat_loss_over_the_cop():
    assert power(planned({"h": heater(comfort=ALL_DAY, cop=4)}), "h") == [0.5] * 4


def test_room_is_preheated_to_its_ceiling_before_a_dear_hour():
    made = planned({"h": heater(comfort=ALL_DAY)}, hours=2, buy=hourly(0.1, 0.5))
    assert power(made, "h") == [4, 1]
    assert made.devices["h"]["temperature_c"] == approx([30, 20])


def test_band_holds_at_the_end_of_each_slot_that_starts_within_it():
    made = planned({"h": heater(comfort=[band("00:30", "02:00", 20)])}, hours=3)
    assert made.devices["h"]["temperature_c"] == approx([10, 20, 10])


def test_frost_protection_holds_outside_all_bands():
    assert planned({"h": heater(frost_c=8)}).devices["h"]["temperature_c"] == approx([10, 8, 8, 8])


def test_hot_weather_is_no_miss_and_no_licence_to_heat_above_the_ceiling():
    devices = {"h": heater(temperature_c=10, comfort=ALL_DAY)}
    made = planned(devices, hours=1, buy=-1, sell=-1, weather={"outdoor_c": 40})
    assert power(made, "h") == [1]
    made = planned(devices, hours=1, buy=-1, sell=-1, weather={"outdoor_c": 60})
    assert (power(made, "h"), made.warnings) == ([0], ())


def test_model_itself_keeps_the_ceiling_when_the_weather_could_exceed_it():
    devices = {"h": heater(temperature_c=0)}
    made = planned(devices, hours=2, buy=hourly(1, -1), sell=-1, weather={"outdoor_c": hourly(0, 40)})
    assert (power(made, "h"), made.warnings) == ([0, 2], ())
