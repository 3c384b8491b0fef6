from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pytest import approx

from hems.core.jobs import Job
from hems.devices.base import State
from hems.planner.planning import plan
from hems.planner.replay import replay
from tests.homes import appliance, at, battery, home, hourly, misses, planned, power, problem, pv

LAUNDRY = {"dryer": appliance(power_kw=3, after="washer"), "washer": appliance()}


def washer_is(status, minutes_run=0):
    job = Job("2026-01-05", at(), at(hours=4), status, 60 * minutes_run)
    return {"washer": State(jobs={job.id: job})}


@pytest.mark.parametrize("solver", ["cpso", "milp"])
def test_the_dryer_follows_the_washer_at_the_least_cost_of_both(solver):
    made = planned(LAUNDRY, buy=hourly(0.1, 0.5, 0.2, 0.3), planner={"solver": solver})
    assert (power(made, "washer"), power(made, "dryer")) == ([1, 0, 0, 0], [0, 0, 3, 0])


@pytest.mark.parametrize(
    ("status", "expected"), [("done", [3, 0, 0, 0]), ("running", [0, 3, 0, 0]), ("missed", [0, 0, 0, 0])]
)
def test_the_dryer_goes_by_the_washers_record(status, expected):
    made = planned(LAUNDRY, states=washer_is(status))
    assert power(made, "dryer") == expected
    assert list(misses(made)) == [("dryer", "job_unfinished")] * (status == "missed")


def test_a_job_follows_every_piece_of_an_interruptible_one():
    devices = LAUNDRY | {"washer": appliance(minutes=120, interruptible=True)}
    made = planned(devices, buy=hourly(0.1, 0.2, 0.3, 0.4))
    assert (power(made, "washer"), power(made, "dryer")) == ([1, 1, 0, 0], [0, 0, 3, 0])


def test_the_washer_is_not_put_off_so_far_that_the_dryer_would_not_fit():
    devices = {"washer": appliance(closes="05:00"), "dryer": appliance(closes="05:00", after="washer")}
    made = planned(devices)
    assert (sum(power(made, "washer")), sum(power(made, "dryer")), made.status) == (1, 0, "ok")


def test_each_day_has_its_own_order_across_midnight():
    devices = {"washer": appliance("22:00", "06:00"), "dryer": appliance("02:00", "12:00", after="washer")}
    made = planned(devices, hours=48, now=at(hours=12), buy=[0.3] * 2 + [0.1] + [0.3] * 21)
    washed, dried = (np.flatnonzero(power(made, name)) for name in devices)
    assert len(washed) == len(dried) == 2
    assert (washed < dried).all()


def test_the_replay_penalises_just_those_of_a_population_that_break_the_order():
    powers = {"washer": np.eye(4)[[0, 1, 2]], "dryer": 3 * np.eye(4)[[1, 1, 1]]}
    objective = replay(problem(home(LAUNDRY)), powers).objective
    assert objective[0] == approx(1.2)
    assert objective[2] > objective[1] > 1000


def random_appliance(rng, before):
    profile = [
        {"minutes": 20, "power_kw": 0.3},
        {"minutes": 40, "power_kw": 0},
        {"minutes": 45, "power_kw": 2},
    ]
    keys = rng.choice(
        [
            {"minutes": rng.choice([45, 120])},
            {"minutes": 180, "block_minutes": rng.choice([60, 90])},
            {"minutes": 150, "interruptible": True, "min_on_minutes": rng.choice([0, 60, 70])},
            {"minutes": 105, "power_kw": 2, "power_profile": profile},
        ]
    )
    keys = {"power_kw": rng.choice([1, 2.5]), "min_off_minutes": rng.choice([0, 0, 60, 90])} | keys
    if rng.random() < 0.4:
        keys["value_per_kwh"] = [rng.uniform(-0.1, 0.5) for _ in range(6)]
    if rng.random() < 0.25:
        keys["one_off"] = [{"done_by": f"2026-01-05 {rng.randint(12, 23)}:00"}]
    if before and rng.random() < 0.5:
        keys["after"] = before
    return appliance(f"0{rng.randint(6, 8)}:00", f"{rng.randint(20, 23)}:00", **keys)


def random_problem(seed):
    rng, devices, states = Random(seed), {}, {}
    now = at(hours=rng.choice([0, 9.2]))
    for before, name in zip([None, "a", "b"], "abc", strict=True):
        devices[name] = random_appliance(rng, before)
        if now > at() and rng.random() < 0.4:
            block = 1500 * ("block_minutes" in devices[name])
            job = Job("2026-01-05", at(hours=8), at(hours=20), "running", 1200, now, block_seconds=block)
            states[name] = State(jobs={job.id: job}, held_seconds=1200)
    devices["sun"] = pv([0, 0, 0, 1, 3, 2, 0, 0])
    if rng.random() < 0.5:
        devices["store"] = battery(capacity_kwh=3)
    planner = {"slot_minutes": rng.choice([30, 60]), "value_leftovers": rng.random() < 0.5}
    buy, grid = [rng.uniform(0.05, 0.5) for _ in range(24)], {"import_limit_kw": rng.choice([4, 20])}
    config = home(
        devices, hours=rng.choice([12, 24]), buy=buy, sell=0.04, load=0.4, planner=planner, grid=grid
    )
    return problem(config, now, states=states)


def solved_by(solver, case):
    return plan(replace(case, config=case.config.planned_with(solver)))


@pytest.mark.parametrize("seed", range(6))
def test_on_random_homes_cpso_is_near_milp_and_the_replay_agrees_with_the_model(seed):
    swarms, exact = (solved_by(solver, random_problem(seed)) for solver in ("cpso", "milp"))
    bill = max(abs(exact.cost), 1)
    assert exact.objective - exact.lower_bound < 1e-3 * bill
    assert swarms.lower_bound <= exact.objective + 1e-6
    assert -1e-3 * bill < swarms.objective - exact.objective < 0.01 * bill
    for made in (swarms, exact):
        assert not [text for text in made.warnings if "was changed" in text or "starts before" in text]


@pytest.mark.parametrize("seed", range(6))
def test_a_population_is_repaired_as_each_member_would_be_and_a_repair_stands(seed):
    case = random_problem(seed)
    for name in "abc":
        unit = case.units[name]
        wishes = np.random.default_rng(seed).uniform(-1, 3.5, (2, 4, case.timeline.n))
        repaired = unit.replay(wishes).power_kw
        assert repaired[1, 2] == approx(unit.replay(wishes[1, 2]).power_kw)
        assert (repaired <= unit.reach().high + 1e-9).all()
        assert unit.replay(repaired).power_kw == approx(repaired)
