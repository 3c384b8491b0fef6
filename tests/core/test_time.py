from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hems.core.arrays import decay, runs
from hems.core.intervals import Intervals
from hems.core.timeline import Timeline, instant, occurrences

VIENNA = ZoneInfo("Europe/Vienna")


def stamp(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_time_that_the_clock_skips_is_the_moment_of_the_jump():
    assert instant(date(2026, 3, 29), 150, VIENNA) == stamp("2026-03-29T03:00+02:00")


def test_a_period_in_the_repeated_hour_happens_once():
    turns = occurrences(150, 165, stamp("2026-10-25T00:00+02:00"), stamp("2026-10-25T23:00+01:00"), VIENNA)
    assert [turn.opens for turn in turns] == [stamp("2026-10-25T02:30+02:00")]


def test_a_period_across_midnight_belongs_to_the_day_it_opens():
    now = stamp("2026-01-02T03:00+01:00")
    assert [turn.day for turn in occurrences(22 * 60, 6 * 60, now, now, VIENNA)] == [date(2026, 1, 1)]


def test_slots_line_up_with_the_local_hour_in_a_zone_with_an_odd_offset():
    timeline = Timeline.covering(stamp("2026-01-01T10:59:59+05:45"), 60, 24, ZoneInfo("Asia/Kathmandu"))
    assert timeline.start == stamp("2026-01-01T10:00+05:45")


def test_resampling_mixed_steps_conserves_energy():
    rows = Intervals.of([0, 900, 1800, 3600], [900, 1800, 3600, 7200], [4, 0, 2, 7])
    assert rows.resample(np.array([0, 3600, 5400, 7200.0])).tolist() == [2, 7, 7]


def test_a_slot_with_a_gap_in_it_is_unknown():
    rows = Intervals.of([0, 900, 1800, 2700], [900, 1800, 2700, 3600], [1, np.nan, 3, 3])
    assert np.array_equal(
        rows.resample(np.array([0, 1800, 3600, 5400.0])), [np.nan, 3, np.nan], equal_nan=True
    )


def test_newer_rows_replace_those_they_overlap():
    merged = Intervals.of([0, 10, 20], [10, 20, 30], [1, 2, 3]).updated(
        Intervals.of([10, 15], [15, 20], [8, 9])
    )
    assert merged.values.tolist() == [1, 8, 9, 3]


def test_overlapping_rows_are_refused():
    with pytest.raises(ValueError, match="overlap"):
        Intervals.of([0, 5], [10, 15], [1, 2])


def test_decay_equals_the_plain_recurrence():
    gain, state, expected = np.random.default_rng(0).normal(size=37), 3.0, []
    for value in gain:
        expected.append(state := 0.9 * state + value)
    assert decay(3.0, 0.9, gain) == pytest.approx(expected)


def test_runs_include_both_ends():
    assert runs(np.array([True, False, True, True])) == [range(1), range(2, 4)]
