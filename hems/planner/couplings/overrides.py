"""Devices that the owner has boosted or put on hold. The plan arranges the rest of the home around them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hems.core.arrays import Array, runs
from hems.devices.base import IDLE_KW, Outcome, Reason
from hems.devices.goals import Goal, Rank
from hems.planner.couplings.base import Linear, Verdict
from hems.planner.problem import Problem

_TEXTS = {"boost": "boosted by an override", "hold": "on hold by an override"}


def _goals(problem: Problem) -> Iterator[tuple[str, Goal]]:
    penalty = problem.horizon.penalty(Rank.OVERRIDE) * problem.timeline.hours
    for override in problem.overrides:
        if override.kind not in _TEXTS or (name := override.device) not in problem.units:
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


def explain(problem: Problem, name: str, power_kw: Array, own: Iterable[Reason]) -> Iterator[Reason]:
    """The device's own reasons, but for the slots in which it follows an override."""
    free = np.ones(problem.timeline.n, dtype=bool)
    for override in problem.overrides:
        if override.device == name and override.kind in _TEXTS:
            follows = power_kw > IDLE_KW if override.kind == "boost" else np.abs(power_kw) <= IDLE_KW
            free &= ~(follows := follows & problem.during(override))
            yield from (Reason(slots, "override", _TEXTS[override.kind]) for slots in runs(follows))
    for reason in own:
        first = reason.slots.start
        for slots in runs(free[first : reason.slots.stop]):
            yield replace(reason, slots=range(first + slots.start, first + slots.stop))
