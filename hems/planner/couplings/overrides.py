"""Devices that the owner has boosted or put on hold. The plan arranges the rest of the home around them."""

from collections.abc import Iterator, Mapping

import numpy as np

from hems.core.arrays import Array
from hems.devices.base import Outcome
from hems.devices.goals import Goal, Rank
from hems.planner.couplings.base import Linear, Verdict
from hems.planner.problem import Problem


def _goals(problem: Problem) -> Iterator[tuple[str, Goal]]:
    penalty = problem.horizon.penalty(Rank.OVERRIDE) * problem.timeline.hours
    for override in problem.overrides:
        if override.kind not in ("boost", "hold") or (name := override.device) not in problem.units:
            continue
        during, wanted = problem.during(override), np.zeros(problem.timeline.n)
        if override.kind == "boost":  # as far as it can go: asking more would reward wasting energy
            wanted = problem.units[name].replay(problem.reaches[name].high * during).power_kw
        for ceiling in (False, True) if override.kind == "hold" else (False,):
            yield name, Goal("override", "", np.where(during, wanted, np.nan), penalty, ceiling, must=False)


def impose(problem: Problem, linear: Linear) -> None:
    for name, goal in _goals(problem):
        goal.impose(linear.model, linear.flows[name].power)


def judge(problem: Problem, outcomes: Mapping[str, Outcome], grid_kw: Array) -> Verdict:
    return Verdict(
        shortfalls=tuple((name, goal.judge(outcomes[name].power_kw)) for name, goal in _goals(problem))
    )
