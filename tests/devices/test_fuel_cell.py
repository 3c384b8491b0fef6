from pytest import approx

from tests.homes import fuel_cell, hourly, planned, power

# At full load, each curve is the sum of its coefficients.
EFFICIENCY, HEAT_RATIO = 0.3206, 1.0072
GAS = {"tariff": {"gas": 0.05}}


def test_fuel_cell_runs_flat_out_when_power_is_dear_and_its_heat_spares_the_boiler():
    demand = {"heat_kw": 5, "boiler_efficiency": 0.8}
    made = planned({"f": fuel_cell(start_cost=0.1)}, hours=1, buy=2, load=2, demand=demand, **GAS)
    assert power(made, "f") == [-2]
    assert made.cost == approx(0.1 + 0.05 * (2 / EFFICIENCY + (5 - 2 * HEAT_RATIO) / 0.8))


def test_fuel_cell_starts_at_its_minimum_and_then_ramps():
    made = planned({"f": fuel_cell(ramp_up_kw_per_hour=0.4)}, buy=2, load=2, **GAS)
    assert power(made, "f") == [-0.5, -0.9, -1.3, -1.7]


def test_fuel_cell_ramps_down_before_it_stops():
    made = planned({"f": fuel_cell(output_kw=2, ramp_down_kw_per_hour=0.75)}, buy=0.01, **GAS)
    assert power(made, "f") == [-1.25, -0.5, 0, 0]


def test_start_cost_keeps_it_running_through_a_cheap_hour():
    prices = {"hours": 3, "buy": hourly(2, 0.01, 2), "load": 2}
    assert power(planned({"f": fuel_cell()}, **prices, **GAS), "f") == [-2, 0, -2]
    assert power(planned({"f": fuel_cell(start_cost=0.5)}, **prices, **GAS), "f") == [-2, -0.5, -2]
