from datetime import date, datetime
from zoneinfo import ZoneInfo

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
