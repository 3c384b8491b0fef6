"""A fuel cell whose recovered heat spares the gas boiler.

    gas = p / η(p / p_max),  heat = p r(p / p_max)

The curves are those that Ahmadi et al. take from El-Sharkh et al. (2006).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from hems.core.arrays import Array, Mask, previous, runs
from hems.core.expr import Expr
from hems.core.model import Model
from hems.core.schema import Amount, Positive
from hems.core.wiring import Quantity
from hems.devices.base import IDLE_KW, Device, Flows, Horizon, Outcome, Reach, Reason, State
from hems.devices.prices import mean

_EFFICIENCY = (0.9033, -2.9996, 3.6503, -2.0704, 0.4623, 0.3747)
_HEAT_RATIO = (1.0785, -1.9739, 1.5005, -0.2817, 0.6838)
_IDLE_LOAD, _IDLE_EFFICIENCY, _IDLE_HEAT_RATIO = 0.05, 0.2716, 0.6816
_POINTS = 20
_WORST_BOILER = 0.5


class FuelCell(Device):
    """A gas fuel cell that supplies electricity and heat."""

    readings: ClassVar[tuple[Quantity, ...]] = ("power_kw",)
    memory: ClassVar[tuple[Quantity, ...]] = ("power_kw",)

    type: Literal["fuel_cell"]
    max_kw: Positive
    """Its highest electric output."""
    min_kw: Positive
    """Its lowest electric output while it runs."""
    ramp_up_kw_per_hour: Positive | None = None
    """How fast the output may rise. A step from 0 to `min_kw` is always allowed."""
    ramp_down_kw_per_hour: Positive | None = None
    """How fast the output may fall. A step from `min_kw` to 0 is always allowed."""
    start_cost: Amount = 0
    """The cost of each start."""
    stop_cost: Amount = 0
    """The cost of each stop."""
    output_kw: Amount = 0
    """Its output until a reading comes."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.ordered("min_kw", "max_kw")
        self.ordered("output_kw", "max_kw")
        return self

    def series(self) -> tuple[str, ...]:
        return ("tariff.gas",)

    def gas_and_heat(self, output_kw: Array) -> tuple[Array, Array]:
        load = output_kw / self.max_kw
        idle = load < _IDLE_LOAD - 1e-12
        efficiency = np.where(idle, _IDLE_EFFICIENCY, np.polyval(_EFFICIENCY, load))
        return output_kw / efficiency, output_kw * np.where(
            idle, _IDLE_HEAT_RATIO, np.polyval(_HEAT_RATIO, load)
        )

    def ramps_kw(self, hours: float) -> tuple[float, float]:
        """The largest step up and the largest step down, in so many hours of running."""
        up, down = (
            self.max_kw if rate is None else min(rate * hours, self.max_kw)
            for rate in (self.ramp_up_kw_per_hour, self.ramp_down_kw_per_hour)
        )
        return up, down

    def next_output(self, now_kw: Array | float, wanted_kw: Array | float, hours: float) -> Array:
        """The allowed output that is nearest to the wanted one."""
        up, down = self.ramps_kw(hours)
        stops = (wanted_kw < self.min_kw / 2) & (now_kw <= max(down, self.min_kw) + 1e-6)
        lowest = np.maximum(now_kw - down, self.min_kw)
        highest = np.clip(now_kw + up, self.min_kw, self.max_kw)
        return np.where(stops, 0.0, np.minimum(np.maximum(wanted_kw, lowest), highest))

    def running_kw(self, power_kw: float) -> float:
        """A measured power as the nearest output that it can really have."""
        return 0.0 if -power_kw < self.min_kw / 2 else min(max(-power_kw, self.min_kw), self.max_kw)

    def unit(self, name: str, horizon: Horizon, state: State) -> "Stack":
        return Stack(self, horizon, self.running_kw(state.readings.get("power_kw", -self.output_kw)))


@dataclass(frozen=True)
class Stack:
    settings: FuelCell
    horizon: Horizon
    start_kw: float

    def reach(self) -> Reach:
        zero = np.zeros(self.horizon.timeline.n)
        return Reach(zero - self.settings.max_kw, zero, zero + self.settings.max_kw)

    def unplanned(self) -> Array:
        return self.replay(np.zeros(self.horizon.timeline.n)).power_kw

    def build(self, model: Model, waste_pays: Mask) -> Flows:
        """Each slot's output is a blend of points on the curves, whose weights add up to `on`."""
        s, timeline, n = self.settings, self.horizon.timeline, self.horizon.timeline.n
        points, error_kw = self._points()
        weights = model.variable(n * len(points))
        slot = np.repeat(np.arange(n), len(points))
        blend = [(weights * np.tile(y, n)).into(n, slot) for y in (points, *s.gas_and_heat(points))]
        output, on = model.variable(n), model.variable(n, self._must_run(), 1.0)
        model.equal(output, blend[0])
        model.equal(on, weights.into(n, slot))
        model.switch(on, np.arange(n))
        self._limit_changes(model, output, on)
        gas_price = np.abs(self.horizon.series["tariff.gas"]).sum()
        model.error += timeline.hours * gas_price * error_kw
        return Flows(-output, gas=blend[1], heat=blend[2], supplied=output)

    def _points(self) -> tuple[Array, float]:
        """The outputs to join by straight lines, and the most gas that those lines overstate."""
        s = self.settings
        # Efficiency jumps at the idle load, so one candidate sits just on its good side.
        knee = np.clip(_IDLE_LOAD * s.max_kw * (1 + 1e-4), s.min_kw, s.max_kw)
        fine = np.array(sorted({knee, *np.linspace(s.min_kw, s.max_kw, 200)}))
        gas, heat = s.gas_and_heat(fine)
        chosen = (fine == s.min_kw) | (fine == knee) | (fine == s.max_kw)
        while True:
            gas_line, heat_line = (np.interp(fine, fine[chosen], y[chosen]) for y in (gas, heat))
            excess = gas_line - gas + np.maximum(heat - heat_line, 0) / _WORST_BOILER
            if chosen.sum() >= _POINTS or excess.max() <= 0:
                return fine[chosen], max(float(excess.max()), 0.0)
            chosen[excess.argmax()] = True

    def _must_run(self) -> Array:
        """1 in the slots that it needs to ramp down from its present output."""
        timeline = self.horizon.timeline
        down = self.settings.ramps_kw(timeline.hours)[1]
        before = self.start_kw - down * np.arange(timeline.n)
        return (before > max(down, self.settings.min_kw) + 1e-6).astype(float)

    def _limit_changes(self, model: Model, output: Expr, on: Expr) -> None:
        s, n = self.settings, self.horizon.timeline.n
        up, down = s.ramps_kw(self.horizon.timeline.hours)
        was_on, step = on.previous(float(self.start_kw > 0)), output - output.previous(self.start_kw)
        starts = model.variable(n, 0.0, 1.0)
        stops = starts - on + was_on
        model.limit(stops, low=0.0)
        model.limit(starts - on, high=0.0)
        model.limit(starts + was_on, high=1.0)
        stays = on - starts
        model.limit(step - up * stays - max(up, s.min_kw) * starts + s.min_kw * stops, high=0.0)
        model.limit(-step - down * stays - max(down, s.min_kw) * stops + s.min_kw * starts, high=0.0)
        model.pay(s.start_cost * starts + s.stop_cost * stops)
        model.nudge(self.horizon.tie_break(100) * starts)

    def replay(self, power_kw: Array) -> Outcome:
        s, hours = self.settings, self.horizon.timeline.hours
        output = s.next_output(previous(-power_kw, self.start_kw), -power_kw, hours)
        if np.abs(output + power_kw).max() > 1e-6:
            now = np.full(power_kw.shape[:-1], self.start_kw)
            for slot in range(self.horizon.timeline.n):
                output[..., slot] = now = s.next_output(now, -power_kw[..., slot], hours)
        on = (output > 0).astype(float)
        switches = on - previous(on, float(self.start_kw > 0))
        gas, heat = s.gas_and_heat(output)
        cost = s.start_cost * (switches > 0).sum(axis=-1) + s.stop_cost * (switches < 0).sum(axis=-1)
        return Outcome(-output, {"heat_kw": heat, "gas_kw": gas}, cost=cost, heat_kw=heat, gas_kw=gas)

    def explain(self, outcome: Outcome, grid_kw: Array) -> Iterator[Reason]:
        series, output = self.horizon.series, -outcome.power_kw
        useful = np.minimum(outcome.heat_kw, series["demand.heat_kw"])
        per_kwh = series["tariff.gas"] * (outcome.gas_kw - useful) / np.maximum(output, IDLE_KW)
        for slots in runs(output > IDLE_KW):
            own, grid = mean(per_kwh, slots), mean(self.horizon.buy, slots)
            if own < grid:
                yield Reason(slots, "generate", f"generating at {own:.2f} net of heat, against {grid:.2f}")
            else:
                yield Reason(slots, "keep_running", "running for its ramps, its start cost or a grid limit")
