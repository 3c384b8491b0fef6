"""When each row of a table was measured."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from hems.core.arrays import Array, Index, Mask
from hems.feeds.files.columns import Columns, TimeField, words
from hems.feeds.files.faults import Fault, counted, quoted, setting
from hems.feeds.files.layouts import Layout
from hems.feeds.files.numbers import is_number
from hems.feeds.files.options import FileOptions
from hems.feeds.files.stamps import (
    DAY,
    Stamps,
    is_clock,
    mostly,
    parse_stamps,
    sample,
    split_ranges,
    without_midnight,
)
from hems.feeds.files.table import Table

_SUMMARY = re.compile(
    r"#|(sub|grand )?tota|sum|gesamt|som|average|mean|mittel|durchschn|min|max", re.IGNORECASE
)
_ZONE_PAIRS = {
    r"\b(cet ?/ ?cest|mez ?/ ?mesz)\b": "Europe/Brussels",
    r"\beet ?/ ?eest\b": "Europe/Athens",
    r"\b(wet ?/ ?west|gmt ?/ ?bst)\b": "Europe/London",
}


@dataclass(frozen=True)
class Times:
    """The stamps of a table's rows, as written."""

    first: Stamps
    end: Stamps | None
    closes_days: bool
    """Some stamp is 24:00, which can only be an end."""


def read_times(
    table: Table, columns: Columns, layout: Layout, options: FileOptions, notes: list[str]
) -> Times:
    def parse(cells: list[str], notes: list[str]) -> Stamps:
        if columns.zone is not None:
            zones = table.cells(columns.zone)
            cells = [c if "/" in z else f"{c} {z}".strip() for c, z in zip(cells, zones, strict=True)]
        return parse_stamps(cells, table.lines, options.date_order, layout.date_order, notes)

    cells, end_cells = _texts(table, columns.time)
    if columns.end:
        end_cells = _texts(table, columns.end)[0]
    first, end = parse(cells, notes), None
    if end_cells:
        clock_only = mostly([is_clock(cell) for cell in sample(end_cells)])
        if clock_only:
            days = [re.split(r"\d\d?:\d\d", cell, maxsplit=1)[0] for cell in cells]
            end_cells = [day + clock if clock else "" for day, clock in zip(days, end_cells, strict=True)]
        end = parse(end_cells, [])
        if clock_only or (columns.end and columns.end.column == columns.time.column):
            # An end up to an hour before its start is the autumn clock change, not the next day.
            back = first.wall - end.wall
            end = Stamps(end.wall + DAY * ((back > 3600) | ((back >= 0) & (end.wall % DAY == 0))), end.offset)
        if (lacking := np.isfinite(first.wall) & np.isnan(end.wall)).any():
            row = int(lacking.argmax())
            raise Fault(f"the end time {quoted(end_cells[row])} cannot be read; correct it", table.lines[row])
    _check_timeless(table, columns, cells, np.isnan(first.wall), notes)
    return Times(first, end, bool(re.search("[ T]24:00", "|".join(cells))))


def in_order(wall: Array, rows: Mask) -> Index:
    """The rows, turned round if the newest comes first. Sorting would mix up a repeated hour."""
    places = np.flatnonzero(rows)
    return places[::-1] if np.sign(np.diff(wall[places])).sum() < 0 else places


def mend_midnights(stamps: Stamps) -> Stamps:
    """Move a 00:00 that closes a day, and still bears that day's date, to the next day."""
    wall = stamps.wall
    before, after = np.append(-np.inf, wall[:-1]), np.append(wall[1:], np.inf)
    closing = (wall % DAY == 0) & (before >= wall + DAY - 3600) & (before < wall + DAY) & (after > wall + DAY)
    return Stamps(wall + DAY * closing, stamps.offset)


def choose_zone(
    table: Table, columns: Columns, options: FileOptions, site: ZoneInfo | None, line: int, notes: list[str]
) -> tzinfo:
    """The zone of stamps without an offset. What the file states comes before what it is told."""
    stated = table.names[columns.time.column]
    if columns.zone is not None:
        stated += " " + " ".join(set(sample(table.cells(columns.zone))))
    if zone := _stated_zone(f"{stated} {columns.time.name}"):
        return zone
    zone = ZoneInfo(options.timezone) if options.timezone else None
    if not zone and re.search(r"\b(cet|mez)\b", words(stated)):
        zone = ZoneInfo("Europe/Brussels")
    if not (zone := zone or site):
        cure = f"name their zone, as in {setting('timezone', 'Europe/Vienna')}"
        raise Fault(f"its times have no UTC offset; {cure}", line)
    if re.search(r"\b(UTC|GMT)\b", table.title) and str(zone) != "UTC":
        notes.append(
            f"its title mentions UTC, but times were read as {zone}; see {setting('timezone', 'UTC')}"
        )
    return zone


def _stated_zone(header: str) -> tzinfo | None:
    text = words(header)
    for pattern, name in _ZONE_PAIRS.items():
        if re.search(pattern, text):
            return ZoneInfo(name)
    if match := re.search(r"\b(?:utc|gmt) ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?\b", text):
        return timezone(timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * int(f"{match[1]}1"))
    if re.search(r"\b(utc|gmt)\b", text):
        return UTC
    for name in re.findall(r"\b[A-Z][a-z]+(?:/[A-Z][\w-]+)+", header):
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            continue  # 'Date/Time' is no zone
    return None


def _texts(table: Table, field: TimeField) -> tuple[list[str], list[str] | None]:
    """A field's stamps, and their ends if it holds ranges."""
    cells = table.cells(field.column)
    if field.clock is None:
        return split_ranges(cells) or (cells, None)
    cells, clocks, ends = list(map(without_midnight, cells)), table.cells(field.clock), None
    if all(cell.isdigit() for cell in sample(clocks)[:3]):
        hours = {int(cell) for cell in clocks if cell.isdecimal() and len(cell) < 9}
        if 0 not in hours and 24 not in hours:
            cure = "write times of day such as 01:00"
            raise Fault(f"the hours in {quoted(table.names[field.clock])} may count from 0 or from 1; {cure}")
        clocks = [f"{cell}:00" for cell in clocks]
    else:
        clocks, ends = split_ranges(clocks) or (clocks, None)
    # A date whose time of day is missing must not pass for midnight.
    return [day and f"{day} {clock or '?'}" for day, clock in zip(cells, clocks, strict=True)], ends


def _check_timeless(
    table: Table, columns: Columns, cells: list[str], timeless: Mask, notes: list[str]
) -> None:
    """Rows without a time may be remarks, sums and footers, but not values that would get lost."""
    if (overfull := table.overfull & ~timeless).any():
        raise Fault(
            "the row has more cells than the header; put numbers with a decimal comma in quotation marks, "
            "separate the cells with semicolons, or name every column",
            table.lines[overfull.argmax()],
        )
    rows = np.flatnonzero(timeless)
    if not len(rows):
        return
    last = np.flatnonzero(~timeless).max(initial=-1)
    values = [table.cells(place) for place in columns.numeric]
    leading = table.cells(0)
    for row in rows:
        cell = cells[row]
        summary = _SUMMARY.match(cell) or _SUMMARY.match(leading[row])
        footer = 0 <= last < row and not re.match(r"\d+[-./]\w+[-./]|\d{5}", cell)
        if last < 0 or (not summary and not footer and any(is_number(column[row]) for column in values)):
            cause = f"{quoted(cell)} is not a date and time" if cell else "the row has a value but no time"
            raise Fault(f"{cause}; write one such as 2024-01-31 18:00, or delete the row", table.lines[row])
    notes.append(f"skipped {counted('row', table.lines[rows])} without a time")
