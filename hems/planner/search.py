"""One search over a programme's binaries: the best plan so far, and the planes below the cost."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from hems.core.arrays import Array, Mask
from hems.core.choices import Choice, fractional
from hems.planner.programme import Point, Programme

_PLANES = 96
_TIDY_SOLVES = 12


class Search:
    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        choices = programme.model.choices
        edges = pairwise(accumulate((len(choice.columns) for choice in choices), initial=0))
        self.parts: dict[Choice, slice] = {c: slice(*e) for c, e in zip(choices, edges, strict=True)}
        """Where each choice lies among the binaries."""
        self.free = np.full(len(programme.binaries), np.nan)
        self.best = Point(np.inf, np.empty(0), np.empty(0))
        self.setting = self.free
        """The binaries of the best point; NaN where they are still relaxed."""
        self._slopes = np.zeros((_PLANES, len(self.free)))
        self._heights = np.zeros(_PLANES)
        self._planes = 0

    def solve(self, fixed: Array) -> Point | None:
        """Solve with some binaries fixed, and keep the plane."""
        point = self.programme.solve(fixed)
        if point is not None:
            row = self._planes % _PLANES
            self._slopes[row] = point.slope
            self._heights[row] = point.value - point.slope @ point.solution[self.programme.binaries]
            self._planes += 1
        return point

    def offer(self, setting: Array, point: Point | None, margin: float = 1e-9) -> None:
        """Take a solved setting as the best, if it is better by `margin`."""
        if point is not None and point.value <= self.best.value - margin:
            self.best, self.setting = point, setting

    def planes(self) -> tuple[Array, Array]:
        """The planes' heights at the best setting, and their slopes.

        A binary that is still relaxed counts at whichever end keeps a plane below the cost.
        """
        slopes, relaxed = self._slopes[: self._planes], np.isnan(self.setting)
        heights = self._heights[: self._planes] + slopes @ np.where(relaxed, 0, self.setting)
        return heights + np.minimum(slopes[:, relaxed], 0).sum(axis=1), slopes

    def attempt(self, choice: Choice, values: Array, margin: float = 1e-9) -> None:
        """Solve with one choice changed, and offer the result."""
        setting = self.setting.copy()
        setting[self.parts[choice]] = values
        self.offer(setting, self.solve(setting), margin)

    def adopt(self, solution: Array, margin: float = 1e-9) -> None:
        """Solve again with the binaries of a solution from branching, which knows no tie-breaks."""
        setting = self.read(solution, self.programme.model.choices)
        self.offer(setting, self.solve(setting), margin)

    def read(self, solution: Array, choices: list[Choice]) -> Array:
        """The setting that a solution amounts to on `choices`, with the other binaries free."""
        setting = self.free.copy()
        for choice in choices:
            setting[self.parts[choice]] = choice.decode(choice.position(solution))
        return setting

    def snap(self, solution: Array) -> Array:
        """A relaxed solution with its binaries rounded and the rest as it is, for the replay to repair."""
        snapped = solution.copy()
        snapped[self.programme.binaries] = self.read(solution, self.programme.model.choices)
        return snapped

    @property
    def found(self) -> bool:
        return self.best.value < np.inf

    def forget_best(self) -> None:
        """The best so far leaned on relaxed binaries, so settled plans cannot be compared with it."""
        self.best = replace(self.best, value=np.inf)

    def settle(self, fixed: Array, choices: list[Choice], point: Point | None = None) -> None:
        """Round `choices` a few at a time, solving after each step so that the rest can adapt.

        `point` is the solution for `fixed`, if that is at hand.
        """
        fixed, point = fixed.copy(), point or self.solve(fixed)
        while point and (steps := self._next_steps(point, fixed, choices)):
            for tried in self._ever_smaller(fixed, steps):
                if point := self.solve(tried):
                    fixed = tried
                    break
        if point is not None:
            self.offer(np.where(np.isnan(fixed), self.read(point.solution, choices), fixed), point)

    def branch(self, gap: float, patience: int, free: Mask | None = None, *, lean: bool = True) -> float:
        """Branch and bound from the best plan, on the `free` binaries or on all. Returns its bound."""
        programme, start = self.programme, None
        if self.found:
            start = self.best.solution.copy()
            start[programme.binaries] = self.setting
        held = None if free is None else np.where(free, np.nan, self.setting)
        branched = programme.branch(gap, start, patience, held, lean=lean)
        if branched.solution is not None:
            self.adopt(branched.solution, margin=gap / 1000)
        return branched.bound

    def previous(self) -> Array:
        """The previous plan's setting, free where it has none."""
        setting = self.free.copy()
        for choice, part in self.parts.items():
            if choice.previous is not None:
                setting[part] = choice.previous
        return setting

    def finish(self, slack: float) -> Array:
        """The best solution, with ties given to the previous plan and then to fewer switchings."""
        self._keep_previous()
        self._tidy(slack)
        return self.best.solution

    def _keep_previous(self) -> None:
        """Go back to the previous plan's choices, unless leaving them pays."""
        for choice, part in self.parts.items():
            if self.programme.out_of_time:
                return
            if choice.previous is not None and (choice.previous != self.setting[part]).any():
                self.attempt(choice, choice.previous)

    def _tidy(self, slack: float) -> None:
        """Join up runs wherever that costs no more than `slack`."""
        last = self.programme.solves + _TIDY_SOLVES
        for choice, part in self.parts.items():
            while self.programme.solves < last and (options := choice.smoother(self.setting[part])):
                heights, slopes = self.planes()
                costs = ((np.array(options) - self.setting[part]) @ slopes[:, part].T + heights).max(axis=1)
                if costs.min() > self.best.value + slack or self.programme.out_of_time:
                    break
                self.attempt(choice, options[int(costs.argmin())], margin=-slack)

    def _ever_smaller(self, fixed: Array, steps: list[tuple[Choice, Array]]) -> Iterator[Array]:
        """`fixed` with all the steps; then, should that be impossible, with one binary either way.

        Rounding can ask for too much, such as a car's minimum power when it is nearly full.
        """
        whole = fixed.copy()
        for choice, values in steps:
            whole[self.parts[choice]] = np.fmax(fixed[self.parts[choice]], values)
        yield whole
        for binary in np.flatnonzero(np.isnan(fixed) & ~np.isnan(whole))[:1]:
            for value in (whole[binary], 1 - whole[binary]):
                single = fixed.copy()
                single[binary] = value
                yield single

    def _next_steps(self, point: Point, fixed: Array, choices: list[Choice]) -> list[tuple[Choice, Array]]:
        """Roundings for undecided choices that lie apart in time, the weightiest first."""
        undecided = []
        for choice in choices:
            position, held = choice.position(point.solution), fixed[self.parts[choice]]
            position = np.where(np.isnan(held), position, held)
            if fractional(position).any():
                undecided.append((choice, position))
        steps: list[tuple[Choice, Array]] = []
        taken: set[int] = set()
        hurry = self.programme.out_of_time
        for choice, position in sorted(undecided, key=lambda pair: -pair[0].weight):
            if hurry or taken.isdisjoint(choice.slots):
                steps.append((choice, choice.round(position)))
                taken.update(choice.slots)
        return steps
