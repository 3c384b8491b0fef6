from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

ROWS = [("2024-01-20 12:00", 30, 1), ("2024-01-20 12:30", 30, 2)]


def table(stamps, header="time;kW"):
    return f"{header}\n" + "".join(f"{stamp};{value}\n" for value, stamp in enumerate(stamps, 1))


def on(day, clocks):
    return [f"{day} {clock}" for clock in clocks.split()]


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-20T13:{}:00+01:00", "2024-01-20T12:{}:00.000Z", "2024-01-20 07:{}-0500",
        "2024-01-20 07:{}-05:00", "2024-01-20 12:{} UTC",
        "2024/1/20 13:{}", "20.01.2024 13:{}", "20.1.24, 13:{} Uhr", "20/01/2024 13:{}:00",
        "1/20/2024 1:{} PM", "20-Jan-2024 13:{}", "Jan 20, 2024 1:{} pm", "Sa., 20. Jänner 2024 13:{}",
        "20.1.2024 13.{}", "2024012013{}", "20240120T12{}00Z", "20240120T13{}00+01:00", "20240120:13{}",
        "13:{} 20.01.2024", "Sat Jan 20 13:{}:00 2024", "Sat Jan 20 2024 13:{}:00 GMT+0100 (CET)",
    ],
)  # fmt: skip
def test_stamps_are_read_in_many_spellings(rows, spelling):
    assert rows(table([spelling.format("00"), spelling.format("30")])) == ROWS


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("timestamp", ["1705752000", "1705753800"]),
        ("timestamp", ["1705752000000", "1705753800000"]),
        ("Datum", ["45311,5417", "45311,5625"]),
        ("Date;Time", ["20.01.2024;13:00", "20.01.2024;13:30"]),
        ("Date;Time", ["20.01.2024 00:00:00;13:00", "20.01.2024 00:00:00;13:30"]),
        ("Time;Date", ["13:00;20.01.2024", "13:30;20.01.2024"]),
        ("Datum;von;bis", ["20.01.2024;13:00;13:30", "20.01.2024;13:30;14:00"]),
        ("Date;Time", ["20.01.2024;13:00-13:30", "20.01.2024;13:30-14:00"]),
        ("Period", ["20.01.2024 13:00 - 13:30", "20.01.2024 13:30 - 14:00"]),
        ("Period", ["20.01.2024 13:00 - 13:29:59", "20.01.2024 13:30 - 13:59:59"]),
        ("Period", [f"2024-01-20T{a}Z/2024-01-20T{b}Z" for a, b in (("12:00", "12:30"), ("12:30", "13:00"))]),
        ("Van datum;Van tijd;Tot datum;Tot tijd",
         ["20-1-2024;13:00;20-1-2024;13:30", "20-1-2024;13:30;20-1-2024;14:00"]),
        ("period_end", on("2024-01-20", "13:30 14:00")),
        ("Messzeitpunkt", on("20.01.2024", "13:30 14:00")),
        ("time (UTC)", on("2024-01-20", "12:00 12:30")),
        ("time (UTC+2)", on("2024-01-20", "14:00 14:30")),
        ("time;offset", on("2024-01-20", "15:00;+03:00 15:30;+03:00")),
        ("time;timezone", on("2024-01-20", "12:00;Europe/London 12:30;Europe/London")),
        ("HourUTC;HourDK", ["2024-01-20 12:00;2024-01-20 13:00", "2024-01-20 12:30;2024-01-20 13:30"]),
    ],
)  # fmt: skip
def test_times_are_found_in_many_arrangements(rows, header, stamps):
    assert rows(table(stamps, f"{header};kW")) == ROWS


def test_two_unrelated_time_columns_need_a_choice(rows, refusal):
    text = table(["2024-01-21 08:00;2024-01-20 13:00", "2024-01-21 09:00;2024-01-20 13:30"], "sent;read;kW")
    assert "--time-column" in refusal(text)
    assert rows(text, time_column="read") == ROWS


def test_local_times_need_a_zone_and_the_option_beats_the_site(rows, refusal):
    text = table(on("2024-01-20", "12:00 12:30"))
    assert "--timezone" in refusal(text, site=None)
    assert rows(text, timezone="Europe/London") == ROWS


def test_an_ambiguous_date_needs_its_order(rows, refusal):
    text = table(on("01/02/2024", "13:00 14:00"))
    assert "`date_order: dmy` (--date-order dmy)" in refusal(text)
    assert rows(text, date_order="dmy")[0][0] == "2024-02-01 12:00"
    assert rows(text, date_order="mdy")[0][0] == "2024-01-02 12:00"


def test_days_that_follow_each_other_settle_the_order_with_a_note(read, rows):
    text = table(on("02/01/2024", "22:00 23:00") + on("02/02/2024", "00:00 01:00"))
    assert rows(text)[0][0] == "2024-02-01 21:00"
    assert "mdy" in read(text).notes[0]


def test_dates_in_two_orders_are_refused(refusal):
    assert "line 3" in refusal(table(["20/01/2024 10:00", "01/21/2024 10:00"]))


@settings(max_examples=80, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    change=st.sampled_from(
        [
            ("Europe/Vienna", "2024-03-31T01:00Z"),
            ("Europe/Vienna", "2024-10-27T01:00Z"),
            ("America/New_York", "2024-11-03T06:00Z"),
            ("Australia/Sydney", "2024-10-05T16:00Z"),
        ]
    ),
    step=st.sampled_from([900, 1800, 3600]),
    form=st.sampled_from(["start", "end", "end by the old clock", "both"]),
    newest_first=st.booleans(),
)
def test_local_times_run_on_across_a_clock_change(read, change, step, form, newest_first):
    zone, moment = ZoneInfo(change[0]), datetime.fromisoformat(change[1]).timestamp()
    starts = [moment + step * n for n in range(-9, 9)]

    def local(time, by=None):
        offset = datetime.fromtimestamp(by or time, zone).utcoffset()
        return f"{datetime.fromtimestamp(time, UTC) + offset:%d.%m.%Y %H:%M}"

    stamp = {
        "start": local,
        "end": lambda start: local(start + step),
        "end by the old clock": lambda start: local(start + step, by=start),
        "both": lambda start: f"{local(start)} - {local(start + step)}",
    }[form]
    lines = [f"{stamp(start)};{n}\n" for n, start in enumerate(starts)][:: -1 if newest_first else 1]
    found = read("time;kW\n" + "".join(lines), timezone=change[0], stamps="end" if "end" in form else None)
    assert found.intervals.start.tolist() == starts
    assert found.intervals.values.tolist() == list(range(18))
    assert set(found.intervals.end - found.intervals.start) == {step}


def test_values_in_the_skipped_hour_suggest_another_zone(rows, refusal):
    text = table(on("2024-03-31", "01:00 02:00 03:00"))
    assert "line 3: this time does not exist in Europe/Vienna" in refusal(text)
    assert rows(text, skipped_hour="drop") == [("2024-03-31 00:00", 60, 1), ("2024-03-31 01:00", 60, 3)]


def test_a_repeated_hour_given_once_leaves_a_gap(read):
    found = read(table(on("2024-10-27", "00:00 01:00 02:00 03:00 04:00")))
    assert found.notes == ("1 h are missing in 1 gap, from 2024-10-27T02:00+01:00",)


def test_whole_days_that_end_at_midnight_need_the_edge_named(rows, refusal):
    text = table([f"2024-01-20 {hour:02}:00" for hour in range(1, 24)] + ["2024-01-21 00:00"])
    assert "`stamps: end` (--stamps end)" in refusal(text)
    assert rows(text, stamps="end")[0] == ("2024-01-19 23:00", 60, 1)


@pytest.mark.parametrize(("midnight", "stamps"), [("24:00", None), ("00:00", "end")])
def test_a_midnight_may_bear_the_date_of_the_day_it_closes(rows, midnight, stamps):
    text = table([*on("2024-01-20", f"22:00 23:00 {midnight}"), "2024-01-21 01:00"])
    assert rows(text, stamps=stamps) == [(f"2024-01-20 {19 + n}:00", 60, n) for n in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [
        ("10:00 10:15 11:00 11:15", [15] * 4),
        ("10:00 11:00 11:15", [15] * 3),
        ("07:00 08:00 09:00 10:00 10:15 10:30 10:45", [60] * 3 + [15] * 4),
        ("07:00 08:00 09:00 10:00 11:15 11:30 11:45 12:00", [60] * 4 + [15] * 4),
        ("10:00 10:15 10:30 10:45 11:00 12:00 13:00 14:00", [15] * 4 + [60] * 4),
        ("09:00 09:15 09:30 09:45 10:15 10:45 11:15 11:30 11:45 12:00", [15] * 10),
    ],
)
def test_the_step_may_change_but_a_gap_is_never_stretched_over(rows, clocks, minutes):
    assert [length for _, length, _ in rows(table(on("2024-01-20", clocks)))] == minutes


def test_a_logger_that_runs_a_little_late_leaves_no_gaps(read):
    assert read(table(on("2024-01-20", "10:00:00 10:05:02 10:10:01 10:15:05 10:20:03"))).notes == ()


def test_days_and_months_have_their_calendar_length(rows):
    assert [row[1] / 60 for row in rows(table(["2024-03-30", "2024-03-31"]))] == [24, 23]
    assert [row[1] / 1440 for row in rows(table(["2024-01", "2024-02"]))] == [31, 29]


def test_one_row_needs_its_length(rows, refusal):
    assert "--minutes" in refusal(table(["2024-01-20 13:00"]))
    assert rows(table(["2024-01-20 13:00"]), minutes=30) == ROWS[:1]


def test_overlapping_rows_are_refused(refusal):
    text = table(["20.01.2024 13:00 - 14:00", "20.01.2024 13:30 - 14:30"])
    assert "line 3: the row overlaps that on line 2" in refusal(text)


def test_numbered_hours_must_show_where_they_start(rows, refusal):
    assert rows(table(["2024-01-20;0", "2024-01-20;1"], "date;hour;kW"))[0] == ("2024-01-19 23:00", 60, 1)
    assert rows(table(["2024-01-20;23", "2024-01-20;24"], "date;hour;kW"))[0] == ("2024-01-20 21:00", 60, 1)
    assert "from 0 or from 1" in refusal(table(["2024-01-20;1", "2024-01-20;2"], "date;hour;kW"))
