"""Any source that the weather drives."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hems.core.arrays import Array, Mask, runs
from hems.core.expr import Expr
from hems.core.model import Model
from hems.core.wiring import Quantity
from hems.devices.base import IDLE_KW, Device, Flows, Horizon, Outcome, Reach, Reason, State
from hems.devices.prices import mean


class Renewable(Device):
    """The settings of a source that the weather drives."""

    readings: ClassVar[tuple[Quantity, ...]] = ("power_kw",)

    curtailable: bool = False
    """Whether hems may hold its output down."""

    @property
    def controllable(self) -> bool:
        return self.curtailable

    @abstractmethod
    def available_kw(self, name: str, horizon: Horizon) -> Array:
        """The output to expect from its settings in each slot, as a positive number."""

    def unit(self, name: str, horizon: Horizon, state: State) -> "Source":
        corrected = horizon.series.get(f"devices.{name}.available_kw")
        available = self.available_kw(name, horizon) if corrected is None else np.maximum(corrected, 0)
        return Source(horizon, available, self.curtailable)


@dataclass(frozen=True)
class Source:
    horizon: Horizon
    available_kw: Array
    curtailable: bool

    def reach(self) -> Reach:
        forced = self.available_kw * (not self.curtailable)
        return Reach(-self.available_kw, -forced, forced)

    def unplanned(self) -> Array:
        return -self.available_kw

    def build(self, model: Model, waste_pays: Mask) -> Flows:
        timeline = self.horizon.timeline
        if not self.curtailable:
            return Flows(Expr.fixed(-self.available_kw))
        slots = np.flatnonzero(self.available_kw)
        curtailed = model.variable(len(slots), 0.0, self.available_kw[slots])
        # Use the surplus first and curtail last: the sun that is forecast for later may not come.
        model.nudge(self.horizon.tie_break(100) * timeline.hours * (2 - slots / timeline.n) * curtailed)
        return Flows(curtailed.into(timeline.n, slots) - self.available_kw)

    def replay(self, power_kw: Array) -> Outcome:
        reach = self.reach()
        power = np.clip(power_kw, reach.low, reach.high)
        return Outcome(power, {"curtailed_kw": self.available_kw + power})

    def explain(self, outcome: Outcome, grid_kw: Array) -> Iterator[Reason]:
        curtailed, buy, sell = outcome.states["curtailed_kw"] > IDLE_KW, self.horizon.buy, self.horizon.sell
        for slots in runs(curtailed & (buy < 0)):
            yield Reason(slots, "curtail_paid_to_buy", f"curtailing: buying pays {-mean(buy, slots):.2f}")
        for slots in runs(curtailed & (buy >= 0) & (sell < 0)):
            yield Reason(
                slots, "curtail_negative_price", f"curtailing: export costs {-mean(sell, slots):.2f}"
            )
        for slots in runs(curtailed & (buy >= 0) & (sell >= 0)):
            yield Reason(slots, "curtail_export_limit", "curtailing: no more can be used or exported")
