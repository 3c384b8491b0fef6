"""Run requested powers through the exact physics and the tariff. This is the cost that plans report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hems.config.home import GRID
from hems.core.arrays import Array
from hems.devices.base import Outcome
from hems.devices.goals import Shortfall
from hems.planner.problem import Problem


@dataclass(frozen=True)
class Replay:
    """Totals are scalars for one plan, and have the powers' leading axes for a whole population."""

    outcomes: dict[str, Outcome]
    grid_kw: Array
    grid_shortfalls: tuple[Shortfall, ...]
    cost: Array

    def shortfalls(self) -> Iterator[tuple[str, Shortfall]]:
        yield from ((GRID, shortfall) for shortfall in self.grid_shortfalls)
        for name, outcome in self.outcomes.items():
            yield from ((name, shortfall) for shortfall in outcome.shortfalls)

    @property
    def benefit(self) -> Array:
        return np.asarray(sum(outcome.benefit for outcome in self.outcomes.values()))

    @property
    def objective(self) -> Array:
        leftover = sum(outcome.leftover for outcome in self.outcomes.values())
        penalty = sum(shortfall.penalty for _, shortfall in self.shortfalls())
        return np.asarray(self.cost - self.benefit - leftover + penalty)


def replay(problem: Problem, powers: Mapping[str, Array]) -> Replay:
    outcomes = {name: unit.replay(powers[name]) for name, unit in problem.units.items()}
    grid = sum((outcome.power_kw for outcome in outcomes.values()), problem.load_kw)
    bought, horizon, config = np.maximum(grid, 0), problem.horizon, problem.config
    cost = problem.timeline.hours * (bought @ horizon.buy + (grid - bought) @ horizon.sell)
    cost = cost + sum(outcome.cost for outcome in outcomes.values())
    if capacity := config.tariff.capacity:
        for slots, paid_kw in problem.peak_periods:
            cost = cost + capacity.price_per_kw * np.maximum(bought[..., slots].max(axis=-1) - paid_kw, 0)
    if "tariff.gas" in problem.series:
        unmet = problem.series["demand.heat_kw"] - sum(outcome.heat_kw for outcome in outcomes.values())
        gas = np.maximum(unmet, 0) / config.demand.boiler_efficiency + sum(
            o.gas_kw for o in outcomes.values()
        )
        cost = cost + problem.timeline.hours * (gas @ problem.series["tariff.gas"])
    return Replay(outcomes, grid, tuple(goal.judge(grid) for goal in problem.limits), np.asarray(cost))
