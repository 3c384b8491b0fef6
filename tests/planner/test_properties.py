"""What holds for every home. `HEMS_TEST_HOMES` sets how many are tried."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest

from hems.planner import cpso, milp
from hems.planner.planning import plan
from hems.planner.replay import replay
from tests.homes import battery, home, problem
from tests.planner.audit import faults
from tests.planner.random_homes import random_problem

SEEDS = range(int(os.environ.get("HEMS_TEST_HOMES", "60")))


@pytest.mark.parametrize("seed", SEEDS)
def test_plan_keeps_the_hard_limits_and_the_balance_with_nothing_cut_back(seed):
    given = random_problem(seed)
    made = plan(given)
    assert faults(given, made) == []
    assert len(made.warnings) == len(made.misses), made.warnings


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_bounds_never_exceed_the_optimum(seed):
    # The solvers' own bounds, since `plan` caps a bound at the objective.
    given = random_problem(seed)
    results = [solver.solve(given, 0, time.perf_counter() + 600) for solver in (cpso, milp)]
    optimum = min(float(replay(given, found.powers).objective) for found in results)
    assert max(found.bound for found in results) <= optimum + 1e-4 * given.horizon.top_price + 1e-7 * abs(
        optimum
    )


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_same_random_home_gives_the_same_plan(seed):
    first, second = (replace(plan(random_problem(seed)), solve_seconds=0).to_json() for _ in range(2))
    assert first == second


def test_swarm_that_keeps_proposing_to_stop_a_ramping_fuel_cell_ends_by_itself():
    made = plan(random_problem(116))
    assert not [warning for warning in made.warnings if "time limit" in warning]


def test_audit_notices_a_plan_that_cheats():
    given = problem(home({"b": battery(min_soc_percent=10, soc_percent=10)}, hours=1))
    cheat = {"b": {"power_kw": np.array([-3.0]), "soc_percent": np.array([10.0])}}
    rules = "charge follows power", "power", "floor", "acts without a reason"
    assert faults(given, replace(plan(given), devices=cheat)) == [
        *(f"b: {r}" for r in rules),
        "grid: balance",
    ]
