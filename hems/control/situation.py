"""What one control step knows, and what it hands to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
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
    """The devices that a command would reach now."""
    may_start: bool = True
    """False while a start could not be recorded, or nothing may be written."""
    forced: Mapping[str, Literal["boost", "hold"]] = field(default_factory=dict)
    """The owner's overrides: full power, or none. They outrank the plan, but no guard."""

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

    def command(self) -> Command:
        return Command(None if self.auto else round(self.power_kw, 4) + 0.0, self.reason)
