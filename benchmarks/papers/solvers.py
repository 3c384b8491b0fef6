"""All seven solvers on the four homes."""

from collections.abc import Iterator

from benchmarks.machine import heading, row
from benchmarks.papers.homes import NAMES, home, planned
from hems.planner.heuristics import HEURISTICS
from hems.planner.planning import SOLVERS

NEAR_PERCENT = 0.5
TIE_PERCENT = 0.01
"""The gap at which `milp` stops, below which no two plans can be ranked."""


def regrets(name: str) -> dict[str, float]:
    """Each solver's objective above that of `milp`, in percent of milp's bill, or of 1 if that is more.

    The bill is the measure, as the worth of valued services would swell the objective and hide a loss.
    """
    plans = {solver: planned(home(name), solver) for solver in SOLVERS}
    best = plans["milp"]
    scale = 100 / max(abs(best.cost), 1)
    return {solver: scale * (made.objective - best.objective) for solver, made in plans.items()}


def ahead_of_cpso(regret: dict[str, float]) -> Iterator[str]:
    if regret["cpso"] > NEAR_PERCENT:
        yield "milp"
    yield from (solver for solver in HEURISTICS if regret["cpso"] > regret[solver] + TIE_PERCENT)


def report() -> None:
    heading("Regret %", *SOLVERS, "Ahead of cpso")
    for name in NAMES:
        regret = regrets(name)
        row(
            name,
            *(f"{percent:z.3f}" for percent in regret.values()),
            ", ".join(ahead_of_cpso(regret)) or "none",
        )
