"""What holds for every home. `HEMS_TEST_HOMES` sets how many are tried."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest

from hems.planner import cpso, milp
from hems.planner.formulation import formulate
from hems.planner.planning import plan
from hems.planner.programme import Programme
from hems.planner.replay import replay
from tests.homes import appliance, battery, heater, home, problem
from tests.planner.audit import faults
from tests.planner.random_homes import mixed_problem, ordered_problem, random_problem

SEEDS = range(int(os.environ.get("HEMS_TEST_HOMES", "60")))
either_kind = pytest.mark.parametrize("make", [random_problem, mixed_problem])


@either_kind
@pytest.mark.parametrize("seed", SEEDS)
def test_plan_keeps_the_hard_limits_and_the_balance_with_nothing_cut_back(make, seed):
    given = make(seed)
    made = plan(given)
    assert faults(given, made) == []
    assert len(made.warnings) == len(made.misses) + len(made.dropped), made.warnings


@either_kind
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_bounds_never_exceed_the_optimum(make, seed):
    # The solvers' own bounds, since `plan` caps a bound at the objective.
    given = make(seed)
    results = [solver.solve(given, 0, time.perf_counter() + 600) for solver in (cpso, milp)]
    optimum = min(float(replay(given, found.powers).objective) for found in results)
    slack = 1e-4 * given.horizon.top_price + 1e-7 * abs(optimum)
    assert max(found.bound for found in results) <= optimum + slack


@either_kind
@pytest.mark.parametrize("seed", SEEDS[1::5])
def test_same_random_home_gives_the_same_plan(make, seed):
    first, second = (replace(plan(make(seed)), solve_seconds=0).to_json() for _ in range(2))
    assert first == second


def test_swarm_that_keeps_proposing_to_stop_a_ramping_fuel_cell_ends_by_itself():
    made = plan(random_problem(116))
    assert not [warning for warning in made.warnings if "time limit" in warning]


def test_grid_limits_that_only_a_joint_move_of_two_generators_can_keep_are_kept():
    assert plan(mixed_problem(134)).misses == ()


def test_chain_of_jobs_in_blocks_ends_near_its_bound():
    made = plan(ordered_problem(2, hours=24))
    assert made.objective - made.lower_bound < 2.5e-3 * max(abs(made.cost), 1)


def test_relaxation_does_not_run_ordered_jobs_side_by_side():
    job = appliance(minutes=120, interruptible=True)
    given = problem(home({"a": job, "b": job | {"after": "a"}}, buy=[0.3, 0.1, 0.1, 0.3] * 6))
    root = Programme(formulate(given).model, given.horizon.top_price, np.inf).solve()
    assert root.value == pytest.approx(0.8)


_TANK = {"type": "water_heater", "power_kw": 2, "volume_litres": 100, "draw_litres_per_hour": 0}
_ENGINE = {"type": "generator", "min_kw": 1, "max_kw": 2, "cost_per_kwh": 1, "min_on_minutes": 120}
_STAGES = [{"minutes": 60, "power_kw": 1}, {"minutes": 60, "power_kw": 0.5}]


@pytest.mark.parametrize(
    ("device", "power_kw", "rule"),
    [
        (_TANK, [2, 2, 2, 2], "temperature follows power"),
        (_ENGINE, [0, -1, 0, 0], "minimum time"),
        ({"type": "wind", "rated_kw": 1, "rated_m_s": 12}, [-1, 0, 0, 0], "output"),
        (heater(mode="cool"), [1, 0, 0, 0], "limit"),
        (appliance(minutes=120, block_minutes=120), [0, 1, 0, 1], "whole blocks"),
        (appliance(minutes=120, power_profile=_STAGES), [0.5, 1, 0, 0], "profile"),
        (appliance(after="first"), [1, 0, 0, 0], "order"),
        (battery(grid_charging="never"), [1, 0, 0, 0], "grid charging"),
    ],
)
def test_audit_notices_a_cheat_of_each_kind(device, power_kw, rule):
    given = problem(home({"first": appliance(), "d": device}, load=1, weather={"wind_m_s": 5}))
    made = plan(given)
    cheat = made.devices | {"d": made.devices["d"] | {"power_kw": np.array(power_kw, dtype=float)}}
    assert faults(given, made) == []
    assert f"d: {rule}" in faults(given, replace(made, devices=cheat))


def test_audit_notices_a_plan_that_cheats():
    given = problem(home({"b": battery(min_soc_percent=10, soc_percent=10)}, hours=1))
    cheat = {"b": {"power_kw": np.array([-3.0]), "soc_percent": np.array([10.0])}}
    rules = "charge follows power", "power", "floor", "acts without a reason"
    assert faults(given, replace(plan(given), devices=cheat)) == [
        *(f"b: {r}" for r in rules),
        "grid: balance",
    ]
