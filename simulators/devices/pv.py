"""Solar panels behind an inverter that takes a cap."""

import math
from typing import ClassVar

from hems.devices.pv import Pv
from simulators.devices.base import Moment, Simulated


class SimulatedPv(Simulated[Pv]):
    order: ClassVar[int] = 1

    def begin(self) -> None:
        self._key = f"devices.{self.name}.output_kw"

    def accepts_kw(self) -> tuple[float, float]:
        return -math.inf, 0.0

    def move(self, moment: Moment) -> None:
        available = max(moment.series[self._key], 0)
        self.power_kw = -available if self.setpoint_kw is None else max(-available, self.setpoint_kw)
