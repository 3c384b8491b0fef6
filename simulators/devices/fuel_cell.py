"""A fuel cell with simpler and slightly worse curves than the planner's."""

import math

from hems.devices.fuel_cell import FuelCell
from simulators.devices.base import Moment, Simulated


def _efficiency(load: float) -> float:
    return 0.41 - 0.02 * load - 0.07 * load**2


def _heat_ratio(load: float) -> float:
    return 0.66 + 0.3 * load**2


class SimulatedFuelCell(Simulated[FuelCell]):
    """On its own it is led by the heat demand."""

    def begin(self) -> None:
        self.power_kw = -self.settings.output_kw
        self._asked_at = self.now

    def accepts_kw(self) -> tuple[float, float]:
        return -self.settings.max_kw, 0.0

    def _ramps(self, hours: float) -> tuple[float, float]:
        s = self.settings
        return (s.ramp_up_kw_per_hour or math.inf) * hours, (s.ramp_down_kw_per_hour or math.inf) * hours

    def check(self, power_kw: float) -> None:
        s, output = self.settings, -power_kw
        before = -(self.power_kw if self.setpoint_kw is None else self.setpoint_kw)
        up, down = self._ramps((self.now - self._asked_at + self.config.control.interval_seconds) / 3600)
        self._asked_at = self.now
        if 0.01 < output < s.min_kw - 0.01:
            self.violate(f"was asked for {output:.2f} kW, below its minimum")
        elif not -down - 0.06 <= max(output, s.min_kw) - max(before, s.min_kw) <= up + 0.06:
            self.violate(f"was asked to step from {before:.2f} to {output:.2f} kW, beyond its ramp")

    def move(self, moment: Moment) -> None:
        s, output, (up, down) = self.settings, -self.power_kw, self._ramps(moment.hours)
        wanted = min(moment.heat_kw / 0.8, s.max_kw) if self.setpoint_kw is None else -self.setpoint_kw
        if wanted < s.min_kw - 0.01 and output <= s.min_kw + 1e-6:
            moment.cost += s.stop_cost * (output > 0)
            output = 0.0
        elif not output:
            moment.cost += s.start_cost
            output = s.min_kw
        else:
            output = max(min(max(wanted, output - down), output + up), s.min_kw)
        self.power_kw = -output
        moment.gas_kw += output / _efficiency(output / s.max_kw)
        moment.heat_kw -= output * _heat_ratio(output / s.max_kw)
