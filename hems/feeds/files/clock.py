"""From local clock readings to moments, across the clock changes."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, tzinfo

import numpy as np

from hems.core.arrays import Array, Mask
from hems.feeds.files.stamps import DAY, Stamps


def moments(stamps: Stamps, zone: tzinfo, ends: bool = False) -> Array:
    """Unix times of stamps that are in order of time. NaN for a reading that the clocks skipped.

    With `ends`, the very moment of a change may be written by the old clock as well as by the new.
    """
    result = stamps.wall - stamps.offset
    local = np.isnan(stamps.offset)
    if local.any():
        wall = stamps.wall[local]
        early, late = _candidates(wall, zone, ends)
        doubtful = np.flatnonzero(late > early)
        by_time = doubtful[np.argsort(wall[doubtful])]
        for night in np.split(by_time, np.flatnonzero(np.diff(wall[by_time]) > DAY) + 1):
            if not len(rows := np.sort(night)):
                continue
            second = _second_pass(wall[rows].tolist())
            if ends and not second.any():
                second = _candidates(wall[rows], zone, ends=False)[0] == late[rows]
            early[rows[second]] = late[rows[second]]
        result[local] = early
    return result


def moments_after(stamps: Stamps, zone: tzinfo, starts: Array) -> Array:
    """Unix times of the ends of intervals: of two possible moments, the first that follows the start."""
    result = stamps.wall - stamps.offset
    local = np.isnan(stamps.offset)
    if local.any():
        early, late = _candidates(stamps.wall[local], zone, ends=True)
        result[local] = np.where(early > starts[local], early, late)
    return result


def _candidates(wall: Array, zone: tzinfo, ends: bool) -> tuple[Array, Array]:
    """The earlier and the later moment at which the clock read `wall`. They differ in a repeated hour."""
    days = set((wall // DAY).astype(int).tolist())
    early = wall - _offset(min(days) * DAY - DAY, zone)
    late = early.copy()
    for moment, old, new in _changes(days, zone):
        by_old = wall <= moment + old if ends else wall < moment + old
        by_new = wall >= moment + new
        early[~by_old] = np.where(by_new, wall - new, np.nan)[~by_old]
        late[~by_old] = np.nan
        late[by_new] = wall[by_new] - new
    return early, late


def _changes(days: set[int], zone: tzinfo) -> Iterator[tuple[int, float, float]]:
    """Each change of the zone's offset around these days: its moment, the old offset and the new."""
    probes = sorted({(day + shift) * DAY for day in days for shift in (-1, 0, 1, 2)})
    low, old = probes[0], _offset(probes[0], zone)
    for probe in probes[1:]:
        while _offset(probe, zone) != old:
            high = probe
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset(middle, zone) == old else (low, middle)
            new = _offset(high, zone)
            yield high, old, new
            low, old = high, new
        low = probe


def _offset(moment: float, zone: tzinfo) -> float:
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


def _second_pass(wall: list[float]) -> Mask:
    """Which readings of a repeated hour belong to its second pass. The order of the rows tells."""
    counts = Counter(wall)
    seen: set[float] = set()
    second, turned = [], False
    for place, reading in enumerate(wall):
        turned = turned or (place > 0 and reading <= wall[place - 1])
        second.append(reading in seen if counts[reading] > 1 else turned)
        seen.add(reading)
    return np.array(second)
