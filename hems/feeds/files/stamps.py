"""From the text of time stamps to clock readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from hems.core.arrays import Array, Index, Mask
from hems.feeds.files import dates
from hems.feeds.files.options import DateOrder

DAY = 86400
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_CLOCK_START = re.compile(r"(?<!\d)\d\d?:\d\d(?!\d)")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)? ?\(?(?P<zone>[a-z]{1,4})? ?"
    r"(?:(?P<sign>[-+−])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>00|30|45))?)?\)?"
    r"(?: ?\[[\w/+-]+\]| \([a-z ]+\))?"
)
# Rarer spellings, each with the way to write it as a date followed by a clock time.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), spelling)
    for pattern, spelling in (
        (r"(\d{8}|\d{4}-\d\d-\d\d)[T :_]?(\d\d)(\d\d)(\d\d)(Z|[-+][\d:]+)?", r"\1 \2:\3:\4\5"),
        (r"(\d{8}|\d{4}-\d\d-\d\d)[T :_]?(\d\d)(\d\d)(Z|[-+][\d:]+)?", r"\1 \2:\3\4"),
        (r"(.{6,}[ T])(\d\d?)\.(\d\d)\.(\d\d)", r"\1\2:\3:\4"),
        (r"(.{6,}[ T])(\d\d?)[.h](\d\d)", r"\1\2:\3"),
        (r"(.{6,}[ T])(\d\d?) ?([ap]m)", r"\1\2:00 \3"),
        (r"(\d{4}-\d\d-\d\d[ T]\d\d)(Z|[-+][\d:]+)?", r"\1:00\2"),
        (r"(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (.{6,})", r"\2 \1"),
        (r"(.+) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})", r"\1 \3 \2"),
    )
]
_JOINT = re.compile(r"(?:[\s,_@-]|(?<=\d)[Tt]|\b(?:at|um|klo|kl\.?)(?=\s))+$")
_RANGE = re.compile(
    r"(.*\d:\d\d.*?|.{8,}?(?= . .{8,}$))(?: +(?:-|to|bis) +| *[–—] *|/(?=\d{4}-))(\d.*|\w{3} .*)"
)
_TIGHT_RANGE = re.compile(r"((?:.*[^\d:])?(?<!:)\d\d?:\d\d) ?- ?(\d\d?:\d\d)")
_UNIX = re.compile(r"(\d{9,10})(?:[.,](\d+))?|(\d{10})((?:\d{3}){1,3})(?:\.0)?")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_SERIAL_OF_1970 = 25569


@dataclass(frozen=True)
class Stamps:
    wall: Array
    """What the clock read, as seconds since 1970. NaN where a cell is no time."""
    offset: Array
    """Seconds ahead of UTC. NaN where a stamp does not say."""

    def __getitem__(self, rows: Index | Mask) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows])


def parse_stamps(
    cells: Sequence[str], lines: Index, given: DateOrder | None, usual: DateOrder | None, notes: list[str]
) -> Stamps:
    """A column of stamps. Each distinct date and time of day is parsed once, which is what makes it fast."""
    if mostly([is_numeric_stamp(cell) for cell in sample(cells)]):
        wall, offset = np.array([_numeric(cell) for cell in cells]).T
        return Stamps(wall, offset)
    texts, clock_texts, clocks = _dates_and_clocks(cells)
    first_lines = dict(zip(texts[::-1], lines[::-1].tolist(), strict=True))
    names = {text: _JOINT.sub("", text) for text in dict.fromkeys(texts)}
    found = {name: days for name in names.values() if (days := dates.readings(name))}
    places = {name: first_lines[text] for text, name in names.items()}
    order = dates.settle(found, places, given, usual, len(cells), notes)
    midnight = {text: found[name][order] * DAY if name in found else nan for text, name in names.items()}
    places_of = {text: place for place, text in enumerate(clocks)}
    seconds, offset = np.array(list(clocks.values()))[[places_of[text] for text in clock_texts]].T
    return Stamps(np.array([midnight[text] for text in texts]) + seconds, offset)


def _dates_and_clocks(cells: Sequence[str]) -> tuple[list[str], list[str], dict[str, tuple[float, float]]]:
    """Each cell's date and time of day, and what each distinct time of day means."""
    # Most columns can be cut at one place. Only the cells for which that fails are searched.
    at = len(_halves(cells[0])[0])
    days, times = [cell[:at] for cell in cells], [cell[at:] for cell in cells]
    clocks = {text: parse_clock(text) for text in set(times)}
    odd_days = {day for day in set(days) if ":" in day or day[-1:].isdigit()}
    odd_times = {text for text, (seconds, _) in clocks.items() if isnan(seconds) or ":" not in text[:3]}
    if odd_days or odd_times:
        for row, cell in enumerate(cells):
            if days[row] in odd_days or times[row] in odd_times:
                for split in (_halves, _respelled):
                    days[row], times[row] = split(cell)
                    if times[row] not in clocks:
                        clocks[times[row]] = parse_clock(times[row])
                    if not isnan(clocks[times[row]][0]):
                        break
    return days, times, clocks


def parse_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight and ahead of UTC, each NaN if the text does not give it. No text is midnight."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()) or "0")
    if not match or (match["zone"] and match["zone"] not in _ZONE_HOURS):
        return nan, nan
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            return nan, nan
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float((match["second"] or "0").replace(",", "."))
    offset = 3600 * _ZONE_HOURS.get(match["zone"], nan)
    if match["sign"]:
        offset = (3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0)) * (match["sign"] == "+" or -1)
    return (seconds, offset) if seconds <= DAY else (nan, nan)


def split_ranges(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The starts and ends of a column such as '01.01.2024 00:00 - 01.01.2024 00:15', if it is one."""
    some = sample(cells)
    pattern = _RANGE
    if not mostly([_is_range(cell) for cell in some]):
        # '00:00-01:00' may be a time with its offset, but an offset does not change from row to row.
        tight = [match for cell in [*cells[:4], *some] if (match := _TIGHT_RANGE.fullmatch(cell))]
        if len({match[2] for match in tight}) <= 2 and not (tight and is_clock(tight[0][1])):
            return None
        pattern = _TIGHT_RANGE
    elif all(cell.count(" - ") == 1 for cell in cells):
        sides = list(map(str.strip, " - ".join(cells).split(" - ")))
        if len(sides) == 2 * len(cells):
            return sides[::2], sides[1::2]
    pairs = [match.groups() if (match := pattern.fullmatch(cell)) else (cell, "") for cell in cells]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def is_stamp(cell: str) -> bool:
    """Whether a cell holds a date, with or without a time, or a range that starts with one."""
    if not 6 <= len(cell) <= 90:
        return False
    if _is_single(cell):
        return True
    match = _RANGE.fullmatch(cell) if _is_range(cell) else _TIGHT_RANGE.fullmatch(cell)
    return bool(match and _is_single(match[1]))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day alone, or a range of them."""
    if len(cell) > 40 or not _CLOCK_START.match(cell):
        return False
    match = _RANGE.fullmatch(cell) or _TIGHT_RANGE.fullmatch(cell)
    return not isnan(parse_clock(match[1] if match else cell)[0])


def is_numeric_stamp(cell: str) -> bool:
    """Whether a cell could be a Unix time or a spreadsheet's day number."""
    return bool(_UNIX.fullmatch(cell) or _SERIAL.fullmatch(cell))


def has_clock(cell: str) -> bool:
    return bool(_halves(cell)[1])


def without_midnight(cell: str) -> str:
    return cell.removesuffix(" 00:00:00").removesuffix(" 00:00")


def sample(cells: Sequence[str]) -> list[str]:
    """A few filled cells from all over a column."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // 12 + 1]


def mostly(findings: Sequence[bool]) -> bool:
    return bool(findings) and 2 * sum(findings) >= len(findings)


def _is_single(cell: str) -> bool:
    return any(
        not isnan(parse_clock(clock)[0]) and dates.readings(_JOINT.sub("", day))
        for day, clock in (split(cell) for split in (_halves, _respelled))
    )


def _is_range(cell: str) -> bool:
    match = _RANGE.fullmatch(cell)
    return bool(match and all(_is_single(side) or is_clock(side) for side in match.groups()))


def _halves(cell: str) -> tuple[str, str]:
    match = _CLOCK_START.search(cell)
    # What follows a sign is an offset, as in 20240101T0000+01:00.
    if match and cell[(at := match.start()) - 1] != "+":
        return cell[:at], cell[at:]
    return _respelled(cell)


def _respelled(cell: str) -> tuple[str, str]:
    if len(cell) <= 90 and not dates.readings(cell):
        for pattern, spelling in _RESPELLINGS:
            if (match := pattern.fullmatch(cell)) and (
                clock := _CLOCK_START.search(text := match.expand(spelling))
            ):
                return text[: clock.start()], text[clock.start() :]
    return cell, ""


def _numeric(cell: str) -> tuple[float, float]:
    if match := _UNIX.fullmatch(cell):
        return float(f"{match[1] or match[3]}.{match[2] or match[4] or 0}"), 0
    if _SERIAL.fullmatch(cell):
        seconds = (float(cell.replace(",", ".")) - _SERIAL_OF_1970) * DAY
        minute = 60 * round(seconds / 60)  # a day number with four decimals is up to 4.3 seconds off
        return minute if abs(seconds - minute) < 4.5 else round(seconds), nan
    return nan, nan
