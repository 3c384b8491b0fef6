from random import Random

import numpy as np
import pytest
from pytest import approx

from hems.planner.formulation import formulate
from hems.planner.planning import plan
from hems.planner.programme import Programme
from hems.planner.replay import replay
from tests.homes import (
    TANK_LITRES,
    band,
    battery,
    fuel_cell,
    heater,
    home,
    hourly,
    misses,
    planned,
    power,
    problem,
    pv,
    tank,
)

# Gas is three times the output, and heat equals it.
STRAIGHT = [{"output_kw": kw, "efficiency": 1 / 3, "heat_ratio": 1} for kw in (0.5, 2)]
DEAR = {"buy": 2, "load": 2, "tariff": {"gas": 0.05}}


def test_heat_for_a_tank_spares_its_element_and_not_the_boiler():
    devices = {"t": tank(draw_litres_per_hour=TANK_LITRES / 5), "f": fuel_cell(curve=STRAIGHT, heat_to="t")}
    made = planned(devices, hours=1, demand={"heat_kw": 5}, **DEAR)
    assert (power(made, "f"), power(made, "t"), made.misses) == ([-2], [0], ())
    assert made.devices["t"]["temperature_c"] == approx([20])
    assert made.cost == approx(0.05 * (6 + 5))


@pytest.mark.parametrize(("dump_heat", "outputs"), [(True, [-2, -2, -2]), (False, [-2, -1, 0])])
def test_a_cell_that_may_not_dump_heat_follows_the_demand(dump_heat, outputs):
    cell = fuel_cell(curve=STRAIGHT, dump_heat=dump_heat)
    made = planned({"f": cell}, hours=3, demand={"heat_kw": hourly(3, 1, 0.2)}, **DEAR)
    assert (power(made, "f"), made.warnings) == (outputs, ())


def test_a_cell_that_may_not_dump_heat_stops_when_its_tank_is_full():
    devices = {"t": tank(), "f": fuel_cell(curve=STRAIGHT, heat_to="t", dump_heat=False)}
    made = planned(devices, **DEAR)
    assert (sum(power(made, "f")), made.warnings) == (approx(-5), ())


def test_heat_dumped_while_ramping_down_is_named():
    cell = fuel_cell(curve=STRAIGHT, dump_heat=False, output_kw=2, ramp_down_kw_per_hour=0.75)
    made = planned({"f": cell}, **DEAR)
    assert (power(made, "f"), misses(made)) == ([-1.25, -0.5, 0, 0], {("f", "heat_dumped"): 1.25})


def test_two_cells_that_may_not_dump_heat_are_repaired_to_share_the_demand():
    cell = fuel_cell(curve=STRAIGHT, dump_heat=False, ramp_down_kw_per_hour=0.6)
    case = problem(home({"a": cell, "b": cell}, demand={"heat_kw": hourly(3, 3, 1, 0)}, **DEAR))
    rng = np.random.default_rng(0)
    outcomes = replay(case, {name: rng.uniform(-3, 0, (50, 4)) for name in "ab"}).outcomes
    heat = outcomes["a"].heat_kw + outcomes["b"].heat_kw
    assert heat.max(axis=0) == approx([3, 2.2, 1, 0], abs=0.6)
    assert (heat <= np.array([3, 3, 1, 0]) + 1e-5).all()


def random_home(seed, hours=12, slot_minutes=60):
    rng = Random(seed)

    def daily(low, high, often=1.0):
        return [round(rng.uniform(low, high), 3) * (rng.random() < often) for _ in range(24)]

    def maybe(**keys):
        return keys if rng.random() < 0.5 else {}

    cools = rng.random() < 0.3
    room = heater(power_kw=2, capacitance_kwh_per_c=rng.uniform(0.3, 3), temperature_c=rng.uniform(18, 26))
    room |= {"mode": "cool" if cools else "heat", "comfort": [band("03:00", "10:00", 20, max_c=23)]}
    room |= maybe(value_per_kwh=daily(0, 0.6))
    room |= maybe(cop_curve=[{"outdoor_c": -5, "cop": 2}, {"outdoor_c": 35, "cop": 4}])
    water = tank(draw_litres_per_hour=daily(0, 60, 0.3), temperature_c=rng.uniform(5, 70), loss_kw=0.07)
    water |= maybe(value_per_kwh=daily(0, 0.6)) | maybe(min_c=30) | maybe(legionella={"temperature_c": 55})
    curve = [
        {"output_kw": kw, "efficiency": rng.uniform(0.25, 0.5), "heat_ratio": 1} for kw in (0.5, 1, 1.5, 2)
    ]
    cell = fuel_cell() | maybe(curve=curve) | maybe(heat_to="tank") | maybe(dump_heat=False)
    cell |= maybe(ramp_up_kw_per_hour=1, ramp_down_kw_per_hour=1, start_cost=0.1, output_kw=1.5)
    return home(
        {"room": room, "tank": water} | maybe(cell=cell) | maybe(battery=battery(), pv=pv(daily(0, 3, 0.5))),
        hours=hours,
        buy=daily(-0.05, 0.5),
        sell=-0.05,
        load=daily(0.2, 2),
        tariff={"gas": 0.07},
        demand={"heat_kw": daily(0, 3)},
        weather={"outdoor_c": daily(24, 36) if cools else daily(-5, 10)},
        planner={"value_leftovers": rng.random() < 0.5, "slot_minutes": slot_minutes},
    )


@pytest.mark.parametrize("seed", range(10))
def test_on_random_homes_the_model_agrees_with_the_replay_and_cpso_with_milp(seed):
    config = random_home(seed, hours=24 if seed % 5 == 0 else 10)
    case, swarms = problem(config), plan(problem(config))
    formulation = formulate(case)
    root = Programme(formulation.model, case.horizon.top_price, np.inf).solve()
    exact = plan(problem(config.planned_with("milp")))
    slack = 0.01 * max(abs(exact.objective), 1)
    assert root.value - formulation.model.error <= exact.objective + 1e-5
    assert swarms.lower_bound <= exact.objective + 1e-5
    assert exact.objective <= exact.lower_bound + slack
    assert swarms.objective <= exact.objective + slack
    assert not [text for text in (*swarms.warnings, *exact.warnings) if "was changed" in text]


@pytest.mark.parametrize("seed", range(10))
def test_a_population_is_repaired_for_good_and_as_each_member_would_be(seed):
    case, rng = problem(random_home(seed, hours=24)), np.random.default_rng(seed)
    powers = {name: rng.uniform(-4, 4, (2, 3, 24)) for name in case.units}
    together = replay(case, powers)
    alone = replay(case, {name: each[1, 2] for name, each in powers.items()})
    again = replay(case, {name: outcome.power_kw for name, outcome in together.outcomes.items()})
    assert together.objective[1, 2] == approx(alone.objective)
    assert again.grid_kw == approx(together.grid_kw, abs=1e-5)
