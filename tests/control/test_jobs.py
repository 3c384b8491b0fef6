from dataclasses import replace

import pytest

from hems.control.jobs import after_downtime
from hems.core.jobs import Job
from tests.control.bench import Bench, during, plan_of
from tests.samples import DISHWASHER, PUMP, at, config


def bench_of(device, planned, clock="08:00"):
    home = config({"it": device}, control={"interval_seconds": 60})
    return Bench(home, None if planned is None else plan_of(home, it=planned), clock)


def test_a_started_cycle_is_finished_and_never_repeated_whatever_later_plans_say():
    bench = bench_of(DISHWASHER, during(10, 11, 2))
    assert bench.minutes_on("it", until="10:20") == 20
    bench.plan = plan_of(bench.config, it=during(13, 14, 2))
    assert bench.minutes_on("it", until="12:00") == 40
    assert bench.minutes_on("it", until="23:00") == 0
    assert bench.job("it").status == "done"


def test_without_a_plan_a_job_still_runs_at_its_last_chance():
    bench = bench_of(DISHWASHER, None)
    assert bench.minutes_on("it", until="15:58") == 0
    assert bench.minutes_on("it", until="17:01") == 60


def test_a_pump_catches_up_on_what_the_plan_left_out():
    bench = bench_of(PUMP, during(10, 10.5, 1))
    assert bench.minutes_on("it", until="16:00") == 30
    assert bench.minutes_on("it", until="18:00") == 30


def test_a_window_that_no_longer_fits_at_the_first_start_is_skipped_and_is_no_miss():
    bench = bench_of(DISHWASHER, 2, clock="16:30")
    assert bench.minutes_on("it", until="18:00") == 0
    assert bench.memory.jobs["it"] == {}


def test_a_job_is_not_spent_on_a_device_that_cannot_be_reached():
    bench = bench_of(DISHWASHER, during(10, 11, 2))
    bench.unreachable = {"it"}
    bench.minutes_on("it", until="12:00")
    assert bench.job("it").status == "pending"
    bench.unreachable = set()
    assert bench.minutes_on("it", until="18:00") == 60


def test_a_job_that_never_draws_is_reported_missed():
    bench = bench_of(DISHWASHER, during(10, 11, 2))
    bench.deaf = {"it"}
    bench.minutes_on("it", until="18:00")
    assert bench.job("it").status == "missed"


def test_a_start_by_hand_counts_as_the_days_run():
    bench = bench_of(DISHWASHER, during(14, 15, 2))
    bench.minutes_on("it", until="10:00")
    bench.readings["it"]["power_kw"] = 2
    assert bench.minutes_on("it", until="18:00") == pytest.approx(60, abs=1)
    assert bench.job("it").status == "done"


def test_a_cycle_started_by_hand_outside_the_window_is_left_alone():
    bench = bench_of(DISHWASHER, 0, clock="20:00")
    bench.step()
    bench.readings["it"]["power_kw"] = 2
    assert {bench.step()["it"] for _ in range(55)} == {None}


def test_a_cycle_started_by_hand_just_before_the_window_is_not_repeated_in_it():
    bench = bench_of(DISHWASHER, during(14, 15, 2), clock="08:45")
    bench.step()
    bench.readings["it"]["power_kw"] = 2
    assert bench.minutes_on("it", until="18:00") == pytest.approx(60, abs=1)


def test_moving_the_window_does_not_run_a_finished_job_again():
    bench = bench_of(DISHWASHER, during(10, 11, 2))
    bench.minutes_on("it", until="12:00")
    bench.config = config({"it": DISHWASHER | {"window": {"from": "18:00", "to": "22:00"}}})
    assert bench.minutes_on("it", until="23:00") == 0


def test_a_clock_that_steps_back_does_not_run_a_job_again():
    bench = bench_of(DISHWASHER, during(10, 11, 2))
    bench.minutes_on("it", until="12:00")
    bench.now = at("09:30")
    assert bench.minutes_on("it", until="18:00") == 0


def test_downtime_counts_in_full_for_a_cycle_and_until_its_command_expired_for_a_pump():
    job = Job("2026-03-05", at("09:00"), at("17:00"), "running", 600, on_at=at("10:10"))
    devices = config({"cycle": DISHWASHER, "pump": PUMP}).devices
    later = at("10:40")
    assert after_downtime(job, devices["cycle"], later, 60) == replace(job, run_seconds=2400, on_at=later)
    assert after_downtime(job, devices["pump"], later, 60) == replace(job, run_seconds=960, on_at=None)
