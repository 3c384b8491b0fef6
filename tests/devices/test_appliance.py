import pytest
from pytest import approx

from hems.core.jobs import Job
from hems.devices.base import State
from tests.homes import appliance, at, hourly, misses, planned, power

PRICES = hourly(0.1, 0.5, 0.2, 0.3)


def stored(status, minutes_run=0, closes=4):
    job = Job("2026-01-05", at(), at(hours=closes), status, 60 * minutes_run)
    return {"a": State(jobs={job.id: job})}


def test_unbroken_run_takes_the_cheapest_stretch():
    assert power(planned({"a": appliance(minutes=120)}, buy=PRICES), "a") == [0, 0, 1, 1]


def test_interruptible_run_takes_the_cheapest_slots():
    assert power(planned({"a": appliance(minutes=120, interruptible=True)}, buy=PRICES), "a") == [1, 0, 1, 0]


@pytest.mark.parametrize("power_kw", [0.1, 1, 20])
def test_among_equal_prices_a_job_runs_first_and_not_at_its_last_chance(power_kw):
    assert power(planned({"a": appliance(power_kw=power_kw)}), "a") == [power_kw, 0, 0, 0]


def test_window_across_midnight_runs_once_a_night():
    made = planned({"a": appliance("23:00", "02:00")}, hours=48, buy=PRICES, now=at(hours=12))
    assert [slot for slot, kw in enumerate(power(made, "a")) if kw] == [12, 36]


@pytest.mark.parametrize(
    ("closes", "interruptible", "expected"),
    [("06:00", False, [0, 0, 0, 0]), ("05:00", False, [0, 0, 0, 1]), ("05:00", True, [1, 0, 0, 0])],
)
def test_job_is_left_to_a_later_plan_as_far_as_it_still_fits(closes, interruptible, expected):
    made = planned({"a": appliance("00:00", closes, minutes=120, interruptible=interruptible)}, buy=PRICES)
    assert (power(made, "a"), made.status) == (expected, "ok")


def test_job_past_the_horizon_is_not_put_off_from_a_cheap_hour_when_leftovers_count():
    prices = hourly(0.1, 0.5, 0.5, 0.5)
    made = planned({"a": appliance("00:00", "12:00")}, buy=prices, planner={"value_leftovers": True})
    assert power(made, "a") == [1, 0, 0, 0]


def test_open_window_with_no_record_runs_only_if_the_job_fits_whole():
    fits, late = (planned({"a": appliance(minutes=120)}, now=at(hours=hour)) for hour in (2, 3))
    assert power(fits, "a") == [1, 1, 0, 0]
    assert (power(late, "a"), late.status) == ([0, 0, 0, 0], "ok")


def test_stored_job_says_what_remains():
    devices = {"a": appliance(minutes=180, interruptible=True)}
    made = planned(devices, buy=PRICES, now=at(hours=1), states=stored("running", 120))
    assert power(made, "a") == [0, 1, 0, 0]


def test_pending_job_that_no_longer_fits_does_what_it_can_and_names_the_rest():
    devices = {"a": appliance(minutes=240, interruptible=True)}
    made = planned(devices, now=at(hours=3), states=stored("pending"))
    assert power(made, "a") == [1, 0, 0, 0]
    assert misses(made) == {("a", "job_unfinished"): approx(180)}


def test_started_cycle_is_finished_whatever_the_price():
    made = planned({"a": appliance(minutes=120)}, buy=PRICES, now=at(hours=1), states=stored("running", 60))
    assert power(made, "a") == [1, 0, 0, 0]


@pytest.mark.parametrize("status", ["done", "missed", "unknown"])
def test_closed_job_does_not_run_again_until_the_next_window(status):
    made = planned({"a": appliance()}, hours=28, buy=PRICES, states=stored(status))
    assert [slot for slot, kw in enumerate(power(made, "a")) if kw] == [24]
