"""Failures that users have reported against other energy managers."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hems.config.home import MAX_DEVICES
from hems.config.sections import MAX_SLOTS
from hems.core.errors import InputError
from hems.core.jobs import Job
from hems.core.plan import Plan
from hems.devices.base import State
from hems.planner import planning, programme
from hems.planner.heuristics import trial
from hems.planner.planning import SOLVERS, plan
from hems.planner.solver import Found
from tests.homes import (
    appliance,
    at,
    band,
    battery,
    car,
    heater,
    home,
    hourly,
    misses,
    planned,
    power,
    problem,
    pv,
    trip,
)
from tests.planner.audit import faults

DAY = [0.2, 0.12, 0.15, 0.35, 0.3, 0.22, 0.18, 0.25, 0.4, 0.45, 0.3, 0.24]


def busy_home(**planner):
    devices = {
        "b": battery(charge_efficiency=0.9, soc_percent=40),
        "sun": pv([0, 1, 4, 0], curtailable=True),
        "car": car(min_charge_kw=1.4, trips=[trip("08:00", "17:00", need=70, use=4)]),
        "room": heater(comfort=[band("06:00", "22:00", 19)], cop=4),
        "washer": appliance("07:00", "20:00", minutes=120, power_kw=2),
        "pump": appliance("06:00", "22:00", minutes=240, interruptible=True),
    }
    grid = {"import_limit_kw": 7}
    return home(
        devices, hours=24, buy=DAY, sell=0.05, load=0.5, zone="Europe/Vienna", grid=grid, planner=planner
    )


def timeless(made):
    return replace(made, solve_seconds=0).to_json()


def switchings(made, name):
    return int((np.diff(made.devices[name]["power_kw"], prepend=0) > 0).sum())


@pytest.mark.parametrize(("start", "hours"), [("2026-03-29T00:00+01:00", 23), ("2026-10-25T00:00+02:00", 25)])
def test_day_of_the_clock_change_plans_reloads_and_runs_a_window_at_half_past_two_once(start, hours):
    devices = {"a": appliance("02:30", "03:00", minutes=30)}
    made = planned(devices, now=at(start), hours=hours, zone="Europe/Vienna", planner={"slot_minutes": 15})
    assert (sum(power(made, "a")), made.status) == (2, "ok")
    assert f"{made.timeline.local(made.timeline.n):%H:%M}" == "00:00"
    assert Plan.from_json(json.loads(json.dumps(made.to_json()))).to_json() == made.to_json()


def test_plan_is_the_same_under_any_time_zone_of_the_host(monkeypatch):
    plans = []
    try:
        for zone in ("UTC0", "HST10", "NPT-5:45"):
            monkeypatch.setenv("TZ", zone)
            time.tzset()
            plans.append(timeless(plan(problem(busy_home()))))
    finally:
        monkeypatch.undo()
        time.tzset()
    assert plans[0] == plans[1] == plans[2]


def test_battery_under_its_floor_recovers_at_once_although_power_is_dear():
    made = planned({"b": battery(soc_percent=9, min_soc_percent=10)}, buy=hourly(0.9, 0.1), load=1)
    assert made.devices["b"]["soc_percent"] == approx([10] * 4)
    assert power(made, "b")[0] == approx(0.1)


def test_solver_result_that_breaks_the_physics_is_cut_back_and_says_so(monkeypatch):
    cheat = Found({"b": np.full(4, -2.0)}, "relaxation")
    monkeypatch.setattr(planning, "SOLVERS", {"cpso": lambda *_: cheat})
    made = planned({"b": battery(soc_percent=30)}, load=2)
    assert power(made, "b") == [-2, -1, 0, 0]
    assert made.cost == approx(5 * 0.3)
    assert made.warnings == ("b: its power was changed by up to 2.00 kW to keep its physical limits",)


def test_no_solver_state_outlives_a_run():
    first = timeless(plan(problem(busy_home())))
    assert plan(problem(busy_home(), states={"room": State({"temperature_c": -900})})).status == "degraded"
    assert timeless(plan(problem(busy_home()))) == first


def test_cold_room_is_heated_at_once_and_the_shortfall_is_reported():
    devices = {"room": heater(temperature_c=0, power_kw=3, comfort=[band("00:00", "00:00", 20)])}
    made = planned(devices, buy=hourly(0.9, 0.1))
    assert power(made, "room") == [3, 2.5, 2, 2]
    assert made.warnings == ("room: is 5.0 °C too cold by 01:00",)


def test_unreachable_goal_leaves_the_other_devices_their_plans():
    devices = {"car": car(trips=[trip("01:00", "09:00", need=100)]), "a": appliance()}
    made = planned(devices, buy=hourly(0.3, 0.3, 0.1, 0.3))
    assert (power(made, "car"), power(made, "a")) == ([4, 0, 0, 0], [0, 0, 1, 0])
    assert misses(made) == {("car", "trip_charge"): approx(6)}


def test_load_above_the_import_limit_is_shaved_as_far_as_possible_and_named():
    made = planned({"b": battery(), "a": appliance()}, load=hourly(0, 8, 0), grid={"import_limit_kw": 5})
    assert misses(made) == {("grid", "import_limit"): approx(1)}
    assert sum(power(made, "a")) == 1


def test_run_time_is_rounded_up_to_whole_slots():
    assert sum(power(planned({"a": appliance(minutes=61)}), "a")) == 2


@pytest.mark.parametrize("solver", ["cpso", "milp"])
def test_time_out_leaves_a_checked_plan_and_its_gap(solver, monkeypatch):
    monkeypatch.setattr(programme, "_GRACE_SECONDS", 600)  # a busy machine must not change the outcome
    given = problem(busy_home(solver=solver, time_limit_seconds=1e-9))
    made = plan(given)
    assert (faults(given, made), made.status) == ([], "ok")
    assert f"at most {made.objective - made.lower_bound:.4f} above the optimum" in made.warnings[0]


@pytest.mark.parametrize("solver", ["cpso", "milp"])
def test_time_out_before_any_solution_still_serves_every_device(solver, monkeypatch):
    monkeypatch.setattr(programme, "_GRACE_SECONDS", 0)
    given = problem(busy_home(solver=solver, time_limit_seconds=1e-9))
    made = plan(given)
    assert (made.stage, made.lower_bound, made.misses) == ("unplanned", None, ())
    assert faults(given, made) == []
    assert not made.devices["sun"]["curtailed_kw"].any()


def test_time_out_after_the_relaxation_rounds_it_without_solving_again(monkeypatch):
    run = programme.Programme._run
    monkeypatch.setattr(programme.Programme, "_run", lambda self: self.solves == 1 and run(self))
    given = problem(busy_home(time_limit_seconds=1e-9))
    monkeypatch.setattr(programme, "_GRACE_SECONDS", 600)
    made = plan(given)
    assert (made.stage, faults(given, made)) == ("relaxation", [])
    assert (sum(power(made, "washer")), sum(power(made, "pump"))) == (4, 4)


def test_battery_is_not_sold_empty_at_the_horizons_end():
    devices = {"b": battery(soc_percent=50)}
    plans = [planned(devices, sell=0.1, planner={"value_leftovers": valued}) for valued in (False, True)]
    ends = [made.devices["b"]["soc_percent"][-1] for made in plans]
    assert ends == approx([0, 50])


def test_moving_the_horizon_barely_changes_the_first_action():
    devices = {"b": battery(soc_percent=50, charge_efficiency=0.9)}
    settings = {
        "buy": DAY,
        "sell": 0.05,
        "load": 1,
        "planner": {"value_leftovers": True},
        "now": at(hours=18),
    }
    assert {power(planned(devices, hours=hours, **settings), "b")[0] for hours in range(12, 49, 6)} == {-1}


@pytest.mark.parametrize("solver", SOLVERS)
def test_same_input_gives_the_same_plan(solver, monkeypatch):
    monkeypatch.setattr(trial, "WORK", 300_000)
    first, second = (plan(problem(busy_home(solver=solver))) for _ in range(2))
    assert timeless(first) == timeless(second)


@pytest.mark.parametrize("solver", ["cpso", "milp"])
@pytest.mark.parametrize(
    ("saving", "expected"), [(0, [0, 0, 1, 0]), (0.002, [0, 0, 1, 0]), (0.02, [1, 0, 0, 0])]
)
def test_start_time_moves_only_for_a_saving_worth_having(solver, saving, expected):
    states = {"a": State(previous_kw=np.array([0, 0, 1, np.nan]))}
    made = planned(
        {"a": appliance()}, buy=hourly(0.3 - saving, 0.3), states=states, planner={"solver": solver}
    )
    assert power(made, "a") == expected


@pytest.mark.parametrize("interruptible", [False, True])
def test_job_runs_exactly_once_across_hourly_plans_although_later_always_looks_cheaper(interruptible):
    config = home({"a": appliance("00:00", "10:00", minutes=180, interruptible=interruptible)})
    job, ran = Job("2026-01-05", at(), at(hours=10)), []
    for hour in range(14):
        states, falling = {"a": State(jobs={job.id: job})}, {"tariff.buy": [0.4, 0.3, 0.2, 0.1]}
        if power(plan(problem(config, at(hours=hour), states=states, series=falling)), "a")[0]:
            ran.append(hour)
            job = replace(job, status="done" if len(ran) == 3 else "running", run_seconds=3600 * len(ran))
    assert ran == [7, 8, 9]


@pytest.mark.parametrize("solver", ["cpso", "milp"])
def test_ties_give_the_fewest_switchings(solver):
    devices = {"pump": appliance("00:00", "08:00", minutes=180, interruptible=True)}
    for buy in (0.3, hourly(0.1, 0.3, 0.1, 0.1, 0.1, 0.3), hourly(0.1, 0.1, 0.3, 0.3, 0.1, 0.1, 0.1, 0.3)):
        assert switchings(planned(devices, hours=8, buy=buy, planner={"solver": solver}), "pump") == 1


def test_one_slot_past_the_limit_is_refused_on_loading():
    assert home(hours=MAX_SLOTS / 4, planner={"slot_minutes": 15}).timeline(at()).n == MAX_SLOTS
    with pytest.raises(InputError, match=f"horizon_hours.*{MAX_SLOTS + 1} slots.*limit is {MAX_SLOTS}"):
        home(hours=(MAX_SLOTS + 1) / 4, planner={"slot_minutes": 15})


def test_one_device_past_the_limit_is_refused_before_any_device_is_read():
    devices = {f"a{place}": appliance() for place in range(MAX_DEVICES)}
    assert len(home(devices).devices) == MAX_DEVICES
    with pytest.raises(InputError, match=f"{MAX_DEVICES + 1}, and the limit is {MAX_DEVICES}") as refusal:
        home(devices | {"broken": {"type": "battery"}})
    assert "broken" not in str(refusal.value)
