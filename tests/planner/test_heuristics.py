import math
import subprocess
import sys
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.cases import find_cases
from hems.planner.heuristics import HEURISTICS, cpso_classic, iwo, trial
from hems.planner.heuristics.encoding import Encoding
from hems.planner.heuristics.genes import Levels, Offsets
from hems.planner.planning import plan
from hems.planner.replay import replay
from tests.conftest import ROOT
from tests.homes import appliance, band, battery, fuel_cell, heater, home, hourly, planned, power, problem, pv
from tests.planner.audit import faults
from tests.planner.random_homes import random_problem

each_solver = pytest.mark.parametrize("solver", HEURISTICS)


@pytest.fixture
def short_budget(monkeypatch):
    monkeypatch.setattr(trial, "WORK", 100_000)


def mixed_home(**settings):
    devices = {
        "b": battery(),
        "a": appliance(),
        "h": heater(comfort=[band("02:00", "05:00", 18)]),
        "f": fuel_cell(),
    }
    return problem(home(devices, hours=6, buy=hourly(0.1, 0.4, 0.2), load=1, tariff={"gas": 0.1}, **settings))


def objective(task, found):
    return float(replay(task, found.powers).objective)


def random_grid_kw(task):
    encoding = Encoding(task)
    return replay(task, encoding.decode(np.random.default_rng(1).random((50, encoding.size)))).grid_kw


@each_solver
def test_battery_buys_in_the_cheap_hour_just_what_the_dear_hour_needs(solver):
    made = planned({"b": battery()}, hours=2, buy=hourly(0.1, 0.5), load=1, planner={"solver": solver})
    assert power(made, "b") == pytest.approx([1, -1], abs=0.02)
    assert made.cost == pytest.approx(0.2, abs=0.002)
    assert made.lower_bound is None


@each_solver
@pytest.mark.parametrize(("interruptible", "expected"), [(False, [0, 0, 1, 1]), (True, [1, 0, 0, 1])])
def test_appliance_takes_the_cheapest_hours_that_it_may(solver, interruptible, expected):
    devices = {"a": appliance(minutes=120, interruptible=interruptible)}
    made = planned(devices, buy=hourly(0.2, 0.9, 0.3, 0.1), planner={"solver": solver})
    assert power(made, "a") == expected


@each_solver
def test_room_is_heated_ahead_of_a_dear_hour(solver):
    # 20 °C decays to 5 °C in two hours, and a kW in the first adds 2.5 °C: 4 kW reach 15 °C.
    devices = {"h": heater(power_kw=5, max_c=40, comfort=[band("01:00", "02:00", 15)])}
    made = planned(devices, hours=2, buy=hourly(0.1, 0.9), planner={"solver": solver})
    assert made.cost == pytest.approx(0.4, rel=0.03)
    assert not made.misses


@each_solver
def test_sun_is_curtailed_only_while_exporting_costs_money(solver):
    devices = {"sun": pv(3, curtailable=True)}
    made = planned(devices, hours=2, sell=hourly(-0.1, 0.1), load=1, planner={"solver": solver})
    assert power(made, "sun") == [-1, -3]


@each_solver
def test_home_with_nothing_to_decide_gets_its_plain_bill(solver):
    assert planned(load=1, planner={"solver": solver}).cost == pytest.approx(1.2)


@each_solver
def test_seed_decides_the_plan(solver, short_budget):
    first, again, other = (HEURISTICS[solver](mixed_home(), seed, math.inf).powers for seed in (1, 1, 2))
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not all(np.array_equal(first[name], other[name]) for name in first)


def test_none_of_them_needs_highspy():
    script = """
import sys
sys.modules["highspy"] = None
from hems.config.load import parse_config
from hems.forecast.outlook import outlook
from hems.planner.heuristics import HEURISTICS
from hems.planner.problem import Problem
config = parse_config(%r)
timeline = config.timeline(0)
for solve in HEURISTICS.values():
    print(solve(Problem(config, timeline, outlook(config, timeline, None).values), 0, 1e18).powers["b"][0])
"""
    data = {
        "site": {"timezone": "UTC"},
        "planner": {"slot_minutes": 60, "horizon_hours": 1},
        "tariff": {"buy": 0.3, "sell": 0},
        "demand": {"electric_kw": 1},
        "devices": {"b": battery(soc_percent=50)},
    }
    run = subprocess.run([sys.executable, "-c", script % data], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.split() == ["-1.0"] * 5, run.stderr


@each_solver
def test_deadline_ends_the_search_with_the_best_so_far(solver, monkeypatch):
    task, costs = mixed_home(), []
    for deadline in (0, 5, 40):
        ticks = count(1)
        monkeypatch.setattr(trial, "time", SimpleNamespace(perf_counter=ticks.__next__))
        costs.append(objective(task, HEURISTICS[solver](task, 0, deadline)))
        assert next(ticks) == deadline + 2
    unplanned = replay(task, {name: unit.unplanned() for name, unit in task.units.items()})
    assert unplanned.objective + 1e-9 >= costs[0] >= costs[1] > costs[2]


@pytest.mark.parametrize("seed", range(40))
def test_random_home_gets_a_valid_plan_that_needs_no_further_repair(seed, short_budget):
    task = random_problem(seed, list(HEURISTICS)[seed % 5])
    made = plan(task)
    assert faults(task, made) == []
    assert not [warning for warning in made.warnings if "its power was changed" in warning]


def home_with(kind, solver):
    tank = {"type": "water_heater", "power_kw": 2, "volume_litres": 100, "draw_litres_per_hour": 20}
    engine = {"type": "generator", "min_kw": 0.5, "max_kw": 4, "cost_per_kwh": 0.3, "min_on_minutes": 120}
    stages = [{"minutes": 60, "power_kw": 2}, {"minutes": 60, "power_kw": 0.5}]
    washer = {"type": "appliance", "window": {"from": "00:00", "to": "06:00"}, "power_profile": stages}
    cool = [{"from": "02:00", "to": "06:00", "max_c": 24}]
    devices, sections = {
        "tank": ({"tank": tank}, {}),
        "piped": ({"tank": tank, "cell": fuel_cell(heat_to="tank")}, {"tariff": {"gas": 0.08}}),
        "cooling": ({"room": heater(mode="cool", comfort=cool)}, {"weather": {"outdoor_c": 32}}),
        "on-off": ({"room": heater(power_kw=2, modulating=False, comfort=[band("02:00", "06:00", 15)])}, {}),
        "island": (
            {"engine": engine, "b": battery(), "w": {"type": "wind", "rated_kw": 2, "rated_m_s": 12}},
            {"grid": {"island": True}, "weather": {"wind_m_s": hourly(2, 12, 12, 6)}},
        ),
        "reserve": ({"engine": engine}, {"reliability": {"spinning_percent": 0, "load_error_percent": 50}}),
        "blocks": ({"pump": appliance("00:00", "06:00", minutes=240, block_minutes=120)}, {}),
        "in order": ({"washer": washer, "dryer": appliance("00:00", "06:00", after="washer")}, {}),
        "valued": ({"a": appliance(value_per_kwh=0.05), "b": appliance(value_per_kwh=0.25)}, {}),
    }[kind]
    buy = hourly(0.4, 0.1, 0.2, 0.5, 0.15, 0.3)
    return problem(home(devices, hours=6, buy=buy, load=1, planner={"solver": solver}, **sections))


@each_solver
@pytest.mark.parametrize(
    "kind", ["tank", "piped", "cooling", "on-off", "island", "reserve", "blocks", "in order", "valued"]
)
def test_each_kind_of_device_is_planned_close_to_the_proven_optimum(kind, solver, monkeypatch):
    monkeypatch.setattr(trial, "_ITERATIONS_PER_GENE", 8)
    made, proven = (plan(home_with(kind, name)) for name in (solver, "milp"))
    assert not made.misses
    assert proven.lower_bound - 1e-6 <= made.objective <= proven.objective + 0.05 * abs(proven.objective)


def test_any_genes_balance_a_home_that_cannot_trade():
    devices = {"b": battery(soc_percent=50), "sun": pv(hourly(0, 6, 6, 0), curtailable=True)}
    task = problem(home(devices, load=1, grid={"import_limit_kw": 0, "export_limit_kw": 0}))
    assert np.abs(random_grid_kw(task)).max() < 1e-9


def test_any_genes_keep_a_battery_to_its_policies():
    devices = {"b": battery(soc_percent=50, export_policy="never", grid_charging="never")}
    grid_kw = random_grid_kw(problem(home(devices, load=1)))
    assert (grid_kw.min(), grid_kw.max()) == (0, 1)


def test_corrected_genes_ask_for_what_the_heater_really_did():
    encoding = Encoding(problem(home({"h": heater(max_c=20)})))
    genes = np.ones((1, 4))
    assert encoding.decode(genes, correct=True)["h"][0] == pytest.approx([2] * 4)
    unlimited = Encoding(problem(home({"h": heater(max_c=45)})))
    assert unlimited.decode(genes)["h"][0] == pytest.approx([2] * 4)


@pytest.mark.parametrize("net_kw", [-3, -1, 0, 0.5, 3])
@pytest.mark.parametrize("kind", [Levels, Offsets])
def test_every_power_in_reach_has_a_gene(kind, net_kw):
    group, wanted = kind(np.arange(9), np.full(9, -2.0), np.full(9, 2.0)), np.linspace(-2, 2, 9)[None]
    net = np.full((1, 9), float(net_kw))
    genes = group.encode(wanted, net)
    assert genes.min() >= 0 and genes.max() <= 1
    assert group.decode(genes, net) == pytest.approx(wanted)


def test_classic_swarms_take_eight_hours_of_a_device_or_one_run():
    devices = {"b": battery(), "run": appliance(), "bits": appliance(minutes=120, interruptible=True)}
    encoding = Encoding(problem(home(devices, hours=24, planner={"slot_minutes": 30})))
    swarms = {
        part.name: [encoding.binary[places].tolist() for places in cpso_classic.blocks(encoding, part)]
        for part in encoding.parts
    }
    assert swarms == {"b": [[False] * 16] * 3, "run": [[False, True]], "bits": [[True] * 8]}


def test_fitter_weeds_sow_more_seeds_ever_closer():
    assert iwo.seed_counts(np.array([10.0, 12.0, 14.0])).tolist() == [5, 3, 1]
    assert [iwo.spread(done) for done in (0, 0.5, 1)] == pytest.approx([0.2, 0.198 / 8 + 0.002, 0.002])


@each_solver
def test_ahmadis_building_is_planned_within_one_percent_of_its_optimum(solver, shared, monkeypatch):
    monkeypatch.setattr(trial, "WORK", trial.WORK // 6)  # keeps the test short, and shows the margin
    (case,) = find_cases([shared / "referee" / "cases" / "chp-building"])
    task = case.problem()
    result = replay(task, HEURISTICS[solver](task, 0, math.inf).powers)
    assert not any(short.amount.any() for _, short in result.shortfalls)
    assert case.optimum - 0.01 < result.cost < 1.01 * case.optimum
