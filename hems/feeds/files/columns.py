"""Which columns hold the times and the values, and which rows belong to the series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from hems.core.arrays import Array, Mask
from hems.feeds.files.faults import Fault, listed, quoted, setting
from hems.feeds.files.layouts import Layout, matching
from hems.feeds.files.numbers import is_missing, is_number
from hems.feeds.files.options import Edge, FileOptions
from hems.feeds.files.stamps import (
    has_clock,
    is_clock,
    is_numeric_stamp,
    is_stamp,
    mostly,
    sample,
    without_midnight,
)
from hems.feeds.files.table import Table
from hems.feeds.files.text import plain
from hems.feeds.files.units import parse_unit

_START = re.compile(r"\b(start\w*|from|begin\w*|von|ab|anfang|van|vanaf|fra|från|début|debut|inicio|desde)\b")
_END = re.compile(
    r"\b(end|ends|ending|ende|end(date|time|zeit\w*|datum)|to|until|bis|tot|eind\w*|till?|slutt?|fin|hasta)\b"
)
_TIME = re.compile(r"time|date|datum|zeit|tijd|stamp|epoch|unix|utc|\b(ts|t)\b")
_HOUR = re.compile(r"(hour|stunde|uur|heure|hora|ora)\b")
_ZONE = re.compile(r"(time ?zone|tz|zeitzone|(utc )?offset)$")
_BOOKKEEPING = re.compile(r"(id|index|nr|no|row|unnamed.*|.* id|ean.*|mpan|zählpunkt.*|zählernummer)\.?$")


@dataclass(frozen=True)
class TimeField:
    """A column of stamps, or a column of dates with the one that holds their times of day."""

    column: int
    clock: int | None
    name: str
    edge: Edge | None


@dataclass(frozen=True)
class Columns:
    time: TimeField
    end: TimeField | None
    zone: int | None
    """A column that holds each row's offset or time zone."""
    numeric: list[int]
    labels: list[int]


def words(name: str) -> str:
    """A name as separate words in lower case, also where it is in camel case or has underscores."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name))


def pick(wanted: str, names: Sequence[str], key: str) -> int | None:
    """The place of the name that `wanted` is, or else the only one that it begins."""
    if wanted in names:
        return names.index(wanted)
    start = plain(wanted)
    found = [place for place, name in enumerate(names) if plain(name) == start]
    found = found or [place for place, name in enumerate(names) if plain(name).startswith(start)]
    if len(found) > 1:
        fitting = listed(names[place] for place in found)
        raise Fault(f"{quoted(wanted)} fits {fitting}; give more of the name in {setting(key, 'NAME')}")
    return found[0] if found else None


def classify(table: Table, layout: Layout, options: FileOptions) -> Columns:
    names = table.names
    if sum(map(is_clock, names)) > 12:
        raise Fault("it has a column for each time of day; rearrange it to one row for each interval")
    samples = [_sample(table.cells(place)) for place in range(len(names))]
    every = [place for place, cells in enumerate(samples) if cells]
    zone = next((place for place in every if _ZONE.match(words(names[place]))), None)
    dated = [place for place in every if mostly([is_stamp(cell) for cell in samples[place]])]
    # A meter's reading or number can look like 20240101 or like a Unix time.
    spelled = [place for place in dated if not samples[place][0].isdigit() or _is_timely(names[place])]
    serial = [place for place in every if mostly([is_numeric_stamp(cell) for cell in samples[place]])]
    named_serial = [place for place in serial if _is_timely(names[place])]
    dated = spelled or named_serial or dated[:1] or serial[:1]
    clocks = [place for place in every if place != zone and mostly([is_clock(c) for c in samples[place]])]
    bare = [place for place in dated if not any(map(has_clock, samples[place]))]
    if clocks:  # spreadsheets add 00:00:00 to a date
        bare = [place for place in dated if not any(has_clock(without_midnight(c)) for c in samples[place])]
    elif bare:
        clocks = [place for place in every if _HOUR.match(words(names[place])) and place not in dated][:1]
    fields = []
    for place in dated:
        own = [c for c in clocks if place == max((d for d in bare if d < c), default=min(bare, default=-1))]
        fields += [_field(names, place, clock) for clock in own] or [_field(names, place, None)]
    time, end = _choose_times(table, fields, layout, options)
    rest = [place for place in every if place not in (*dated, *clocks, *named_serial, zone)]
    numeric = [place for place in rest if mostly([is_number(cell) for cell in samples[place]])]
    return Columns(time, end, zone, numeric, [place for place in rest if place not in numeric])


def choose_values(
    table: Table, columns: Columns, layout: Layout, options: FileOptions
) -> tuple[int, str | None]:
    """The column of values and the entity. `column` may name an entity, which is a column to its user."""
    names = table.names
    numeric = [names[place] for place in columns.numeric]
    if wanted := options.column:
        exact = any(plain(wanted) == plain(name) for name in names)
        for among in [names] if exact else [numeric, names]:
            if (found := pick(wanted, among, "column")) is not None:
                place = names.index(among[found])
                if place in (columns.time.column, columns.time.clock):
                    cure = f"set {setting('column', 'NAME')} to one of: {listed(numeric)}"
                    raise Fault(f"the column {quoted(names[place])} holds the times; {cure}")
                return place, options.entity
        if options.entity or _find_entity(table, columns, wanted, "column") is None:
            near = get_close_matches(plain(wanted), {plain(name) for name in numeric}, n=1)
            hint = f"did you mean {quoted(near[0])}? " if near else ""
            raise Fault(f"it has no column {quoted(wanted)}; {hint}{_choice(numeric)}")
    usual = matching(layout.column, names)
    real = [place for place in columns.numeric if not _is_bookkeeping(table, place)]
    candidates = usual or real or columns.numeric or columns.labels[-1:]
    if not candidates:
        raise Fault("it has times but no values; export it again with a column of numbers")
    if len(candidates) > 1:
        raise Fault(f"it has several columns of values; {_choice([names[place] for place in candidates])}")
    return candidates[0], options.entity or options.column


def choose_rows(
    table: Table, columns: Columns, layout: Layout, entity: str | None, wall: Array
) -> tuple[Mask, str]:
    """The rows of one series, and its name where the file gives one."""
    rows = np.isfinite(wall)
    if entity:
        found = _find_entity(table, columns, entity, "entity")
        if found is None:
            known = [label for place in columns.labels for label in _labels(table, place, rows)]
            cure = (
                f"set {setting('entity', 'NAME')} to one of: {listed(known)}"
                if known
                else "leave `entity` out"
            )
            raise Fault(f"it has no rows for {quoted(entity)}; {cure}")
        return rows & np.array([cell == found[1] for cell in table.cells(found[0])]), found[1]
    declared = matching(layout.entity_column, table.names)
    times = wall[rows].tolist()
    distinct = len(set(times)) if columns.labels else len(times)
    for place in declared or (columns.labels if distinct < 0.9 * len(times) else []):
        labels = _labels(table, place, rows)
        cells = [cell for cell, kept in zip(table.cells(place), rows, strict=True) if kept]
        parts_them = len(set(zip(times, cells, strict=True))) > (len(times) + distinct) / 2
        if len(labels) > 1 and (declared or parts_them):
            cure = f"set {setting('entity', 'NAME')} to one of: {listed(labels)}"
            raise Fault(f"its column {quoted(table.names[place])} names several series; {cure}")
        if declared and labels:
            return rows, labels[0]
    return rows, ""


def _sample(cells: list[str]) -> list[str]:
    some = sample(cells)
    return sample([cell for cell in cells if not is_missing(cell)]) if any(map(is_missing, some)) else some


def _labels(table: Table, place: int, rows: Mask) -> list[str]:
    return list(dict.fromkeys(c for c, kept in zip(table.cells(place), rows, strict=True) if kept and c))


def _find_entity(table: Table, columns: Columns, wanted: str, key: str) -> tuple[int, str] | None:
    for place in columns.labels:
        labels = list(dict.fromkeys(table.cells(place)))
        for spelling in (wanted, f"sensor.{wanted}"):
            if (found := pick(spelling, labels, key)) is not None:
                return place, labels[found]
    return None


def _choice(names: Sequence[str]) -> str:
    return f"set {setting('column', 'NAME')} to one of: {listed(names)}"


def _is_timely(name: str) -> bool:
    worded = any(pattern.search(words(name)) for pattern in (_TIME, _START, _END))
    return worded and not parse_unit(name).kind  # 'export to grid (Wh)' is no end time


def _is_bookkeeping(table: Table, place: int) -> bool:
    name = words(table.names[place])
    numbering = name == "column 1" and table.cells(place)[:3] in (["0", "1", "2"], ["1", "2", "3"])
    return numbering or bool(_BOOKKEEPING.match(name))


def _field(names: Sequence[str], column: int, clock: int | None) -> TimeField:
    name = names[column] if clock is None else f"{names[column]} {names[clock]}"
    start, end = (pattern.search(words(name)) for pattern in (_START, _END))
    return TimeField(column, clock, name, "start" if start else "end" if end else None)


def _choose_times(
    table: Table, fields: list[TimeField], layout: Layout, options: FileOptions
) -> tuple[TimeField, TimeField | None]:
    if not fields:
        raise Fault("most of its rows have no readable time; write times such as 2024-01-31 18:00")
    names = [field.name for field in fields]
    cure = f"set {setting('time_column', 'NAME')} to one of: {listed(names)}"
    if options.time_column:
        clock_names = ["" if field.clock is None else table.names[field.clock] for field in fields]
        found = pick(options.time_column, names, "time_column")
        found = pick(options.time_column, clock_names, "time_column") if found is None else found
        if found is None:
            raise Fault(f"it has no column of times called {quoted(options.time_column)}; {cure}")
        return fields[found], None
    if usual := matching(layout.time_column, names):
        return fields[usual[0]], None
    if len(fields) > 1:
        # Neither the date of the export nor a day beside a full stamp says when a row was measured.
        spread = [len(set(table.cells(f.column if f.clock is None else f.clock))) for f in fields]
        varied = [f for f, count in zip(fields, spread, strict=True) if f.clock or 2 * count > max(spread)]
        universal = [field for field in varied if re.search(r"\b(utc|gmt)\b", words(field.name))]
        fields = universal if 2 * len(universal) == len(varied) else varied
    if len(fields) == 1:
        return fields[0], None
    starts = [field for field in fields if field.edge != "end"]
    ends = [field for field in fields if field.edge == "end"]
    if len(starts) == len(ends) == 1:
        return starts[0], ends[0]
    raise Fault(f"it has several columns of times; {cure}")
