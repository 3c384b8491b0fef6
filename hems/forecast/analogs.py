"""Forecasts from earlier days. Each day is one way that the horizon could turn out.

Every earlier day is first moved towards the present: by a share of the difference in the last 24 hours'
mean, which persists, and of the difference in the last hour, which fades.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from hems.core.arrays import Array, Index
from hems.core.timeline import DAY, Timeline

DAYS = 42
HISTORY_DAYS = DAYS + 2
_HALF_LIFE_DAYS = 25.0
_SAME_WEEKDAY = 1.3
_DAY_SHARE, _HOUR_SHARE, _FADE_HOURS = 0.35, 0.7, 3.0


@dataclass(frozen=True)
class Analogs:
    paths: Array
    """For each earlier day, newest first, and each slot. NaN where it has a gap."""
    day_gap: Array
    """For each: the last 24 hours' mean now, less that of its own time. 0 where unknown."""
    hour_gap: Array
    day_then: Array
    hour_then: Array
    hour_now: float
    """NaN without a recent reading."""

    @staticmethod
    def of(history: Array, timeline: Timeline, *, by_the_clock: bool) -> "Analogs":
        """`history` holds `HISTORY_DAYS` days and the timeline's first slot, which may be known already.

        People live by the local clock, which jumps twice a year; the sun does not.
        """
        per_day, now = round(24 / timeline.hours), len(history) - 1
        starts = now - per_day * np.arange(1, DAYS + 1) + (_clock_shifts(timeline) if by_the_clock else 0)
        slots = starts[:, None] + np.arange(timeline.n)
        slots -= per_day * np.maximum((slots - now) // per_day + 1, 0)  # past the present, a day repeats
        ends = np.append(now, starts) + int(np.isfinite(history[now]))
        day, hour = (_means(history, ends, size) for size in (per_day, max(per_day // 24, 1)))
        day_gap, hour_gap = (np.nan_to_num(means[0] - means[1:]) for means in (day, hour))
        day_then, hour_then = np.nan_to_num(day[1:]), np.nan_to_num(hour[1:])
        return Analogs(history[slots], day_gap, hour_gap, day_then, hour_then, hour[0])

    @property
    def usable(self) -> Array:
        """1 for each day that is at least half known."""
        return np.asarray(np.isfinite(self.paths).mean(axis=1) >= 0.5, dtype=float)

    def filled(self, weights: Array, otherwise: Array) -> Array:
        """The paths, with the other days' mean in their gaps."""
        known = np.isfinite(self.paths)
        cover = weights @ known
        mean = np.where(cover > 0, weights @ np.nan_to_num(self.paths) / np.maximum(cover, 1e-12), otherwise)
        return np.where(known, self.paths, mean)

    def shifted(self, paths: Array, timeline: Timeline) -> Array:
        """For a quantity whose errors add, such as a load."""
        lasting = _DAY_SHARE * self.day_gap[:, None]
        return paths + lasting + (self.hour_gap[:, None] - lasting) * fading(timeline)

    def scaled(self, paths: Array, weights: Array, timeline: Timeline) -> Array:
        """For a quantity whose errors multiply, such as sunshine: night stays night."""
        share = weights / max(weights.sum(), 1e-12)
        shape = share @ paths
        lasting = _DAY_SHARE * self.day_gap / max(float(share @ self.day_then), 1e-3)
        # Near dawn a ratio means little, hence the floor under its divisor.
        passing = self.hour_gap / max(float(share @ self.hour_then + 0.1 * shape.max()), 1e-3)
        return np.asarray(paths + shape * (lasting[:, None] + passing[:, None] * fading(timeline)))


def fading(timeline: Timeline) -> Array:
    """How much of the last hour's surprise is left in each slot."""
    return _HOUR_SHARE * np.exp(-timeline.hours * np.arange(timeline.n) / _FADE_HOURS)


def day_weights() -> Array:
    age = np.arange(1, DAYS + 1)
    return np.asarray(0.5 ** (age / _HALF_LIFE_DAYS) * np.where(age % 7, 1, _SAME_WEEKDAY))


def _means(history: Array, ends: Index, size: int) -> Array:
    """Of the `size` slots before each end; NaN unless half of them are known."""
    totals, counts = (np.append(0, np.cumsum(x)) for x in (np.nan_to_num(history), np.isfinite(history)))
    known = counts[ends] - counts[ends - size]
    return np.where(known >= size / 2, (totals[ends] - totals[ends - size]) / np.maximum(known, 1), np.nan)


def _clock_shifts(timeline: Timeline) -> Index:
    def offset(age: int) -> float:
        delta = datetime.fromtimestamp(timeline.start - age * DAY, timeline.zone).utcoffset()
        return delta.total_seconds() if delta else 0.0

    now = offset(0)
    if now == offset(DAYS):
        return np.zeros(DAYS, dtype=np.intp)
    return np.array([round((now - offset(age)) / timeline.seconds) for age in range(1, DAYS + 1)])
