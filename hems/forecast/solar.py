"""The correction of a solar forecast: its bias, and the shade that falls when the sun stands in one place."""

import numpy as np

from hems.core import sun
from hems.core.arrays import Array, Mask
from hems.core.timeline import DAY, Timeline
from hems.forecast.past import Learned

_NEARBY_DEG = 5.0
_MIN_DAYS = 4
_ROWS = 32  # directions weighed at once: all of a month's would take over 100 MB
_TRUST_HOURS = 2.0  # a direction starts to count once it has seen this long a mean output


def _directions(timeline: Timeline, place: tuple[float, float] | None) -> Array:
    middles = timeline.edges[:-1] + timeline.seconds / 2
    if place is None:  # then the time of day stands in, and the seasons blur it a little
        angle = 2 * np.pi * middles / DAY
        return np.column_stack([np.cos(angle), np.sin(angle)])
    seen = sun.position(middles, place)
    return np.column_stack([seen.east, seen.north, seen.up])


class Correction:
    def __init__(self, measured: Array, expected: Array, past: Timeline, place: tuple[float, float] | None):
        """Both series are on `past`. Curtailed slots must be NaN in `measured`."""
        self._place, self._hours = place, past.hours
        lit = np.isfinite(measured) & (expected > 0.02 * np.nanmax(expected, initial=0))
        self._measured, self._expected = measured[lit], expected[lit]
        self._where, self._day = _directions(past, place)[lit], np.flatnonzero(lit) * past.hours // 24

    def _factors(self, where: Array, fit_on: Mask) -> Array:
        measured, expected = self._measured[fit_on], self._expected[fit_on]
        bias, trust = measured.sum() / expected.sum(), _TRUST_HOURS / self._hours * expected.mean()
        seen, factors = self._where[fit_on].T, np.empty(len(where))
        for rows in (slice(first, first + _ROWS) for first in range(0, len(where), _ROWS)):
            near = np.exp((where[rows] @ seen - 1) / np.radians(_NEARBY_DEG) ** 2)
            factors[rows] = (near @ measured + trust * bias) / (near @ expected + trust)
        return factors

    def factors(self, timeline: Timeline) -> Array:
        return self._factors(_directions(timeline, self._place), np.ones(len(self._day), dtype=bool))

    def learned(self, device: str) -> Learned | None:
        """The bias. Odd and even days each judge the correction that the others give."""
        days, odd = sorted(set(self._day.tolist())), self._day % 2 == 1
        if len(days) < _MIN_DAYS or odd.all() or not odd.any():
            return None
        corrected = np.empty_like(self._expected)
        for test in (odd, ~odd):
            corrected[test] = self._expected[test] * self._factors(self._where[test], ~test)
        better = (
            np.square(corrected - self._measured).sum() < np.square(self._expected - self._measured).sum()
        )
        daily = [
            self._measured[self._day == day].sum() / self._expected[self._day == day].sum() for day in days
        ]
        bias, error = self._measured.sum() / self._expected.sum(), np.std(daily, ddof=1) / np.sqrt(len(days))
        return Learned(device, "output_factor", 1.0, float(bias), float(error), bool(better))
