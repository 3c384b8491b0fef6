"""One run of a paper's solver: its scoring, its best plan so far, its budget and its deadline."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hems.core.arrays import Array
from hems.planner.heuristics.encoding import Encoding
from hems.planner.problem import Problem
from hems.planner.replay import replay
from hems.planner.solver import Found, Solver

WORK = 60_000_000
"""The budget, in slots of one device replayed for one candidate."""
_OVERHEAD = 100
"""What scoring a population costs whatever its size, in candidates."""
_ITERATIONS_PER_GENE = 40


class _OutOfTime(Exception):
    """Unwinds a solver from wherever the deadline finds it."""


class Trial:
    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        self.encoding = Encoding(problem)
        self.rng = np.random.default_rng(seed)
        self.best = np.zeros(self.encoding.size)
        self.objective = np.inf
        self.powers: dict[str, Array] = {}
        self._problem, self._deadline = problem, deadline
        self._score(self.encoding.habits())

    def iterations(self, most: int, *populations: int) -> int:
        """`most`, or fewer for a tiny or a large home. Each iteration scores populations of these sizes."""
        cells = self._problem.timeline.n * len(self._problem.units)
        affordable = WORK // (cells * sum(_OVERHEAD + size for size in populations))
        return max(min(most, affordable, _ITERATIONS_PER_GENE * self.encoding.size), 1)

    def scatter(self, size: int) -> Array:
        """A first population: uniformly random, but for one candidate that is the best so far."""
        genes = self.rng.random((size, self.encoding.size))
        genes[0] = self.best
        return genes

    def score(self, genes: Array, *, correct: bool = False) -> Array:
        """Each candidate's objective. `correct` writes the devices' repairs back into `genes`."""
        if time.perf_counter() > self._deadline:
            raise _OutOfTime
        return self._score(genes, correct)

    def _score(self, genes: Array, correct: bool = False) -> Array:
        result = replay(self._problem, self.encoding.decode(genes, correct=correct))
        objectives = np.array(np.broadcast_to(result.objective, len(genes)))
        if objectives[row := objectives.argmin()] < self.objective:
            self.best, self.objective = genes[row].copy(), float(objectives[row])
            self.powers = {name: outcome.power_kw[row].copy() for name, outcome in result.outcomes.items()}
        return objectives


def solver(search: Callable[[Trial], None], stage: str) -> Solver:
    def solve(problem: Problem, seed: int, deadline: float) -> Found:
        trial = Trial(problem, seed, deadline)
        if trial.encoding.size:
            with suppress(_OutOfTime):
                search(trial)
        return Found(trial.powers, stage)

    return solve
