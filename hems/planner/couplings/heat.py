"""The heat balance and the gas bill: what recovered heat does not cover, a boiler does."""

from collections.abc import Mapping

import numpy as np

from hems.core.arrays import Array
from hems.core.expr import Expr
from hems.devices.base import Outcome
from hems.planner.couplings.base import Linear, Verdict
from hems.planner.problem import Problem


def replay_devices(problem: Problem, powers: Mapping[str, Array]) -> dict[str, Outcome]:
    """Each device's outcome, in the config's order."""
    return {name: unit.replay(powers[name]) for name, unit in problem.units.items()}


def impose(problem: Problem, linear: Linear) -> None:
    if "tariff.gas" not in problem.series:
        return
    model, flows = linear.model, linear.flows.values()
    price = problem.timeline.hours * (problem.series["tariff.gas"] + problem.config.aims.gas_carbon_price)
    demand = np.maximum(problem.series["demand.heat_kw"], 0)
    boiler = Expr.fixed(demand)
    if recovered := [f.heat for f in flows if f.heat is not None]:
        boiler = model.variable(problem.timeline.n, 0.0, demand)
        model.limit(Expr.total([boiler, *recovered]), low=demand)
    burnt = [f.gas for f in flows if f.gas is not None]
    model.pay(price * Expr.total([boiler * (1 / problem.config.demand.boiler_efficiency), *burnt]))


def judge(problem: Problem, outcomes: Mapping[str, Outcome], grid_kw: Array) -> Verdict:
    if "tariff.gas" not in problem.series:
        return Verdict()
    unmet = problem.series["demand.heat_kw"] - sum(outcome.heat_kw for outcome in outcomes.values())
    boiler_kw = np.maximum(unmet, 0) / problem.config.demand.boiler_efficiency
    gas_kwh = problem.timeline.hours * (boiler_kw + sum(outcome.gas_kw for outcome in outcomes.values()))
    carbon = problem.config.aims.gas_carbon_price * gas_kwh.sum(axis=-1)
    return Verdict(gas_kwh @ problem.series["tariff.gas"], carbon)
