"""What one control step knows, and what it hands to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal

from hems.config.home import GRID, Config
from hems.core.command import Command
from hems.core.jobs import Job
from hems.core.plan import Plan

Readings = Mapping[str, Mapping[str, float]]
Ledger = Mapping[str, Mapping[str, Job]]
"""For each appliance, its jobs by id."""


@dataclass(frozen=True)
class Situation:
    config: Config
    plan: Plan | None
    readings: Readings
    """Only those that are fresh. Whatever is absent is unknown."""
    now: float
    elapsed: float
    """Seconds since the previous step, on the monotonic clock."""
    reachable: frozenset[str]
    """The devices that are connected, and have a fresh reading if they give any."""
    may_start: bool = True
    """False while a start could not be recorded, or nothing may be written."""
    forced: Mapping[str, Literal["boost", "hold"]] = field(default_factory=dict)
    """The owner's overrides: full power, or none. They outrank the plan, but no guard."""
    unheard: frozenset[str] = frozenset()
    """The devices that are connected, but give no usable reading."""
    clock_in_doubt: bool = False
    """The date may be wrong, so a job that starts now might be another day's."""

    @property
    def slot(self) -> int | None:
        return self.plan.slot_at(self.now) if self.plan else None

    def reading(self, name: str, quantity: str = "power_kw") -> float | None:
        return self.readings.get(name, {}).get(quantity)

    def planned(self, name: str, key: str = "power_kw") -> float | None:
        """The plan's value for the present slot, if there is one."""
        if self.plan is None or (slot := self.slot) is None:
            return None
        values = self.plan.grid_kw if name == GRID else self.plan.devices.get(name, {}).get(key)
        return None if values is None else float(values[slot])

    @property
    def meter_dead(self) -> bool:
        return self.config.grid.driver is not None and self.reading(GRID) is None


@dataclass(frozen=True)
class Memory:
    commands: Mapping[str, Command] = field(default_factory=dict)
    expected_kw: Mapping[str, float] = field(default_factory=dict)
    """What each device should draw under its command."""
    jobs: Ledger = field(default_factory=dict)
    drawing: frozenset[str] = frozenset()
    """The appliances that were last seen drawing power."""
    held: Mapping[str, tuple[bool, float]] = field(default_factory=dict)
    """Whether each device is on, and for how many seconds. Infinite until it is first seen to switch."""
    resting: Mapping[str, float] = field(default_factory=dict)
    """Seconds for which a load that the guard switched off stays off."""
    distrusted: Mapping[str, float] = field(default_factory=dict)
    """Seconds for which the guard does not count on a device that failed to give way."""
    unwilling: Mapping[str, float] = field(default_factory=dict)
    """The same for a device that failed to take a surplus."""
    recent_kw: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Each device's last few powers, the newest first."""
    overloaded: frozenset[str] = frozenset()
    """The phases that were over their limit."""
    dwelling: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each battery: the age of its command in seconds, and the kWh by which keeping it has strayed."""
    owed_kwh: Mapping[str, float] = field(default_factory=dict)
    """What rounding to whole steps has withheld from each device."""
    disobeyed: Mapping[str, float] = field(default_factory=dict)
    """Seconds for which a device's measured power has contradicted its command."""
    ignoring: frozenset[str] = frozenset()
    """The devices for which that has lasted too long to be a slow response."""


def counted_down(timers: Mapping[str, float], now: Situation) -> dict[str, float]:
    return {name: left - now.elapsed for name, left in timers.items() if left > now.elapsed}


class Shed(IntEnum):
    """What hurts least goes first."""

    BATTERY = 1
    CAR = 2
    JOB = 3
    TANK = 4
    HEATING = 5
    GENERATOR = 6


@dataclass(frozen=True)
class Intent:
    """What a device would do if the grid had no limits, and how far the guards may move it."""

    power_kw: float
    least_kw: float
    most_kw: float
    shed: Shed
    reason: str = "plan"
    auto: bool = False
    """Its own control does this; `power_kw` is only what to expect."""
    step_kw: float = 0.0
    """It draws either nothing or at least this."""
    gives_way: bool = False
    """It will move up to `most_kw` to make room for more sun or wind."""
    grain_kw: float = 0.0
    """It takes only multiples of this."""
    cannot: tuple[str, ...] = ()
    """The directions in which only its own control can move it."""

    def command(self) -> Command:
        unforced = abs(self.power_kw) > 1e-6 and ("draw" if self.power_kw > 0 else "supply") in self.cannot
        return Command(None if self.auto or unforced else round(self.power_kw, 4) + 0.0, self.reason)

    def cut_to(self, power_kw: float) -> "Intent":
        """The import guard's version: the most that it can take up to that power, or else its least."""
        if self.grain_kw:
            power_kw = math.floor(power_kw / self.grain_kw + 1e-6) * self.grain_kw
        if 0 < power_kw < self.step_kw - 1e-6:
            power_kw = 0.0
        if (power_kw := max(power_kw, self.least_kw)) >= self.power_kw:
            return self
        if power_kw > 0 and "draw" in self.cannot:
            power_kw = 0.0
        return replace(self, power_kw=power_kw, auto=False, gives_way=False, reason="import_limit")
