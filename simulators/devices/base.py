"""What every simulated device shares: a command that expires, and a list of what went wrong."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar, Generic, TypeVar

from hems.config.home import Config
from hems.devices.base import Device

Settings = TypeVar("Settings", bound=Device)


@dataclass
class Moment:
    """One step of the physics. Devices add to its balances as they move."""

    now: float
    seconds: float
    series: Mapping[str, float]
    grid_kw: float
    heat_kw: float = 0.0
    """Heat demand that is still unmet."""
    gas_kw: float = 0.0
    cost: float = 0.0
    pipes: dict[str, list[tuple[float, bool]]] = field(default_factory=dict)
    """For each tank, the heat in kW that each fuel cell sends it, and whether that may be dumped."""

    @property
    def hours(self) -> float:
        return self.seconds / 3600


def lagged(value: float, target: float, seconds: float, time_constant: float) -> float:
    return target + (value - target) * math.exp(-seconds / time_constant)


class Watch:
    """Reports a condition once it has lasted too long, and once for each time that it does."""

    def __init__(self, patience_seconds: float) -> None:
        self._patience, self._lasted = patience_seconds, 0.0

    def expired(self, holds: bool, seconds: float) -> bool:
        before, self._lasted = self._lasted, (self._lasted + seconds) * holds
        return before <= self._patience < self._lasted


class Simulated(ABC, Generic[Settings]):
    order: ClassVar[int] = 0
    """Those that follow the meter move after the others."""

    def __init__(self, name: str, settings: Settings, config: Config, now: float) -> None:
        self.name, self.settings, self.config, self.now = name, settings, config, now
        self.power_kw = 0.0
        self.commands = self.moves = 0
        """All commands, and those that asked for some power."""
        self.violations: list[str] = []
        self.setpoint_kw: float | None = None
        self.commanded_at = now
        self.deaf = False
        """A fault: it takes commands, and does nothing about them."""
        self._valid_until = math.inf
        self._noise = random.Random(name)
        self.begin()

    def command(self, power_kw: float | None, valid_until: float = math.inf) -> None:
        """None hands it back to its own control."""
        self.commands += 1
        self.moves += bool(power_kw)
        if self.deaf:
            return
        if power_kw is not None:
            low, high = self.accepts_kw()
            if valid_until < self.now:
                self.violate("got a command that had already expired")
                return
            if not low - 0.01 <= power_kw <= high + 0.01:
                self.violate(f"was asked for {power_kw:.2f} kW, outside {low:g} to {high:g}")
            self.check(power_kw)
            power_kw = min(max(power_kw, low), high)
        self.setpoint_kw, self._valid_until, self.commanded_at = power_kw, valid_until, self.now

    def forget(self) -> None:
        """Lose the last command, as in a reboot."""
        self.setpoint_kw, self._valid_until = None, math.inf

    def step(self, moment: Moment) -> None:
        self.now = moment.now
        if moment.now > self._valid_until:
            self.setpoint_kw, self._valid_until = None, math.inf
        self.move(moment)
        self.now += moment.seconds
        moment.grid_kw += self.power_kw

    def violate(self, what: str) -> None:
        if len(self.violations) < 100:
            when = datetime.fromtimestamp(self.now, self.config.site.zone)
            self.violations.append(f"{when:%Y-%m-%d %H:%M} {self.name} {what}")

    def readings(self) -> dict[str, float]:
        return {"power_kw": round(self.power_kw * self._noise.gauss(1, 0.003), 3)}

    def stored_kwh(self) -> float:
        """What it holds, as the electricity that it would take to put it there."""
        return 0.0

    def check(self, power_kw: float) -> None:
        """Record what is wrong with a new setpoint."""

    @abstractmethod
    def begin(self) -> None:
        """Set the state at the start."""

    @abstractmethod
    def accepts_kw(self) -> tuple[float, float]: ...

    @abstractmethod
    def move(self, moment: Moment) -> None:
        """Advance the state and set `power_kw`."""
