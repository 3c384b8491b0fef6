"""What every kind of device provides to the planner.

Power is positive when a device draws from the house, and negative when it supplies it.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from hems.core.arrays import Array, Mask
from hems.core.expr import Expr
from hems.core.jobs import Job
from hems.core.model import Model
from hems.core.schema import Section
from hems.core.timeline import Timeline
from hems.core.wiring import Action, Driver, Quantity
from hems.devices.goals import Rank, Shortfall

IDLE_KW = 1e-4
"""A power below this is solver noise."""


@dataclass(frozen=True)
class Horizon:
    """What lies ahead, the same for every device."""

    timeline: Timeline
    series: Mapping[str, Array]
    """Every series in the config, by its dotted key."""
    now: float
    """Within the first slot."""
    value_leftovers: bool
    place: tuple[float, float] | None = None
    """Latitude and longitude."""
    peak_price: float = 0.0
    """The most that a kWh can cost by raising a peak."""
    generator_price: float = 0.0
    """Of a kWh from the dearest generator. An island's tariff says nothing of what power costs there."""
    boiler_efficiency: float = 1.0

    @property
    def buy(self) -> Array:
        return self.series["tariff.buy"]

    @property
    def sell(self) -> Array:
        return self.series["tariff.sell"]

    @cached_property
    def top_price(self) -> float:
        """The yardstick of penalties and tie-breaks, which makes them work in any currency."""
        prices = [values for key, values in self.series.items() if key.startswith("tariff.")]
        return float(np.abs(prices).max()) or 1.0

    @cached_property
    def leftover_price(self) -> float:
        """What a kWh is worth after the horizon: a little under what it costs in the cheaper hours.

        The margin makes the plan use energy now when keeping it gains nothing.
        """
        cheap = float(np.partition(self.buy, len(self.buy) // 4)[len(self.buy) // 4])
        return 0.9 * max(cheap, 0.0) * self.value_leftovers

    def penalty(self, rank: Rank) -> float:
        """What a missing kWh costs. At the lowest rank that is still twice `peak_price`."""
        return rank * max(self.top_price, self.generator_price, 2 * self.peak_price / min(Rank))

    @property
    def backup_penalty(self) -> float:
        """For each slot in which a kWh of a store's reserve is missing. One slot outweighs any saving."""
        return max(self.penalty(Rank.BACKUP) * max(self.timeline.hours, 0.25), 2 * self.peak_price)

    def tie_break(self, strength: float) -> float:
        """A cost too small to matter to the bill; `strength` orders one against another."""
        return 1e-6 * strength * self.top_price


@dataclass(frozen=True)
class State:
    """What is known of a device now. The config stands in for whatever is absent."""

    readings: Mapping[str, float] = field(default_factory=dict)
    jobs: Mapping[str, Job] = field(default_factory=dict)
    previous_kw: Array | None = None
    """The previous plan's power on this timeline; NaN beyond its end."""
    held_seconds: float | None = None
    """For how long it has been on, or off, as it is now."""


@dataclass(frozen=True)
class Reach:
    """The powers that a device, or the whole home, could have in each slot."""

    low: Array
    high: Array
    forced_kw: Array
    """The most that it may supply without being free to stop, as a positive number."""


@dataclass(frozen=True)
class Flows:
    """A device's part in the home's balances, as linear expressions for each slot."""

    power: Expr
    heat: Expr | None = None
    """Heat supplied."""
    gas: Expr | None = None
    supplied: Expr | None = None
    """What it supplies, where that comes at a cost: a store's discharge, a generator's output."""
    block_kw: float = 0.0
    """Where it draws either nothing or a fixed power: that power."""
    shares: Mapping[str, Expr] = field(default_factory=dict)
    """What a coupling needs to know of it, by a name that they agree on."""


@dataclass(frozen=True)
class Outcome:
    """What a device really does. Leading axes of the arrays, if any, are those of the requested powers."""

    power_kw: Array
    states: Mapping[str, Array] = field(default_factory=dict)
    cost: Array | float = 0.0
    """Money beyond electricity and gas: wear, starts and stops."""
    benefit: Array | float = 0.0
    """The value of the services delivered."""
    leftover: Array | float = 0.0
    """The value of what it leaves to later plans, less that of what it found."""
    heat_kw: Array | float = 0.0
    gas_kw: Array | float = 0.0
    shortfalls: tuple[Shortfall, ...] = ()
    shares: Mapping[str, Array] = field(default_factory=dict)
    """The exact values of its `Flows.shares`."""


@dataclass(frozen=True)
class Reason:
    """Why a device does what it does in a stretch of slots."""

    slots: range
    code: str
    text: str


class Unit(Protocol):
    """One device over one horizon."""

    def reach(self) -> Reach: ...

    def unplanned(self) -> Array:
        """The power that serves its own goals with no regard to prices. It stands in if solving fails."""

    def build(self, model: Model, waste_pays: Mask) -> Flows:
        """Add its variables, constraints and costs. `waste_pays` marks slots where a kWh may be a burden."""

    def replay(self, power_kw: Array) -> Outcome:
        """Run the exact physics. Powers that would break a hard limit are cut back until they do not."""

    def explain(self, outcome: Outcome, grid_kw: Array) -> Iterator[Reason]: ...


@dataclass(frozen=True)
class Surroundings:
    """What a device's settings may refer to in the rest of the config."""

    devices: Mapping[str, "Device"]
    has_place: bool


class Device(Section):
    """The settings that every device has."""

    readings: ClassVar[tuple[Quantity, ...]] = ()
    """What its driver must be able to read."""
    memory: ClassVar[tuple[Quantity, ...]] = ()
    """The readings that a plan starts from."""

    driver: Driver | None = None
    """How to reach it. Without a driver it is planned, but neither read nor commanded."""

    @abstractmethod
    def unit(self, name: str, horizon: Horizon, state: State) -> Unit: ...

    def series(self) -> tuple[str, ...]:
        """The series outside its own settings that it depends on."""
        return ()

    def actions(self) -> tuple[Action, ...]:
        """The directions in which its driver must be able to set a power."""
        return ()

    def check(self, name: str, home: Surroundings) -> None:
        """Raise `BadKey`, with a key below its own, if it does not fit the rest of the config."""

    @property
    def controllable(self) -> bool:
        return True
