"""Meter counters: telling them from the energy of each interval, and turning them into it."""

import re

import numpy as np

from hems.core.arrays import Array, Index, Mask
from hems.feeds.files.faults import counted

_NAMES = re.compile(r"counter|cumul|kumul|zählerstand|zaehlerstand|meterstand|mätarställning|lifetime")
_READINGS = re.compile(r"reading|register|index|total|meter|stand\b|energy|energie|\b[12]\.8\.\d")
# No home draws this for hours on end.
IMPLAUSIBLE_KW = 200


def is_counter(name: str, times: Array, kwh: Array) -> bool | None:
    """Whether these are running totals; None if they may be. Other energy falls as often as it rises."""
    if _NAMES.search(name):
        return True
    changes = np.diff(kwh)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not len(changes):
        return False
    level = float(np.abs(kwh).mean())
    kw = level * 3600 / max(float(np.diff(np.sort(times)).mean()), 1)
    steady = np.sort(np.abs(changes))[len(changes) // 2] < level / 100
    if kw > IMPLAUSIBLE_KW and steady and falls <= rises:
        return True if 2 * falls <= rises else None
    if 4 * falls > rises:
        return False
    if rises >= 24 and (not falls or (20 * falls <= rises and _READINGS.search(name))):
        return True
    creeps = rises > 0 and kw > IMPLAUSIBLE_KW / 10 and np.abs(changes).max() < level / 4
    return None if rises >= 5 or creeps else False


def differences(times: Array, kwh: Array, lines: Index, notes: list[str]) -> tuple[Array, Array, Array]:
    """The start, end and energy of the stretch between each two readings. NaN where the meter restarted."""
    stray = _stray(kwh)
    if stray.any():
        notes.append(f"dropped {counted('stray reading', lines[stray])} that the counter went back on")
    times, kwh, lines = times[~stray], kwh[~stray], lines[~stray]
    energy = np.round(np.diff(kwh), 9)
    power = energy * 3600 / np.diff(times)
    usual = np.sort(power[power > 0])
    leap = power > max(5 * IMPLAUSIBLE_KW, 100 * usual[len(usual) // 2] if len(usual) else 0)
    if (broken := (energy < 0) | leap).any():
        notes.append(
            f"the counter was reset or replaced at {counted('reading', lines[1:][broken])}; "
            "the energy since the reading before is unknown, and stays a gap"
        )
    return times[:-1], times[1:], np.where(broken, np.nan, energy)


def _stray(kwh: Array) -> Mask:
    """Readings that leave the count and return to it, such as a 0 while a sensor restarts."""
    stray = np.zeros(len(kwh), dtype=bool)
    changed = np.flatnonzero(np.diff(kwh)) + 1
    for place, fall in enumerate(changed):
        before, now = kwh[fall - 1], kwh[fall]
        if now > before or stray[fall - 1]:
            continue
        back = changed[place + 1] if place + 1 < len(changed) else None
        if back is not None and before <= kwh[back] < 1.1 * before:
            stray[fall:back] = True
        elif fall > 1 and kwh[fall - 2] <= now < 1.1 * kwh[fall - 2]:
            stray[fall - 1] = True
    return stray
