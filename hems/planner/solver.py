"""What every solver returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hems.core.arrays import Array
from hems.planner.problem import Problem


@dataclass(frozen=True)
class Found:
    powers: Mapping[str, Array]
    stage: str
    """The part of the solver that found it."""
    bound: float | None = None
    """A proven lower bound on the objective."""


class NoSolution(Exception):
    """The solver failed numerically, or was stopped before it had anything."""


Solver = Callable[[Problem, int, float], Found]
"""Takes the problem, a seed, and a deadline on `time.perf_counter`."""
