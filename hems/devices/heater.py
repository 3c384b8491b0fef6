"""A space heater and the room that it heats.

T' = a T + (1 - a) (T_out + R cop p),  a = exp(-Δ / RC)        Pedrasa et al. (2010)
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hems.core.arrays import Array, Mask, decay, runs
from hems.core.model import Model
from hems.core.schema import BadKey, Celsius, Period, Positive
from hems.core.timeline import Timeline
from hems.core.wiring import Quantity
from hems.devices.base import IDLE_KW, Device, Flows, Horizon, Outcome, Reach, Reason, State
from hems.devices.goals import Goal, Rank
from hems.devices.prices import against_dearest, bought


class Band(Period):
    """The temperatures that are comfortable during a period."""

    min_c: Celsius
    """The lowest."""
    max_c: Celsius | None = None
    """The highest; by default the heater's `max_c`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.ordered("min_c", "max_c")
        return self


class Heater(Device):
    """An electric heater or heat pump, with its room."""

    readings: ClassVar[tuple[Quantity, ...]] = ("temperature_c",)
    memory: ClassVar[tuple[Quantity, ...]] = ("temperature_c",)

    type: Literal["heater"]
    power_kw: Positive
    """The most electricity that it draws."""
    cop: Positive = 1
    """Heat delivered for each unit of electricity."""
    resistance_c_per_kw: Positive
    """How far one kW of heat keeps the room above the outdoor temperature."""
    capacitance_kwh_per_c: Positive
    """The heat that warms the room by one degree."""
    temperature_c: Celsius = 20
    """The room's temperature until a reading comes."""
    max_c: Celsius = 26
    """The room is never heated above this."""
    frost_c: Celsius = 5
    """The room is kept above this at all times."""
    comfort: list[Band] = Field(default_factory=list)
    """When it must be how warm. Where periods overlap, the later one in the list wins."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        self.ordered("frost_c", "max_c")
        for place, band in enumerate(self.comfort):
            if band.min_c > self.max_c:
                text = f"{band.min_c:g} is above the heater's max_c ({self.max_c:g}); lower it or raise that"
                raise BadKey(("comfort", place, "min_c"), text)
        return self

    def series(self) -> tuple[str, ...]:
        return ("weather.outdoor_c",)

    def band(self, timeline: Timeline) -> tuple[Array, Array]:
        """The lowest and highest comfortable temperature at the end of each slot; NaN outside all periods."""
        low, high = np.full(timeline.n, np.nan), np.full(timeline.n, np.nan)
        for band in self.comfort:
            for turn in band.turns(timeline.start, timeline.end, timeline.zone):
                slots = timeline.clip(timeline.slot_from(turn.opens), timeline.slot_from(turn.closes))
                low[slots], high[slots] = band.min_c, self.max_c if band.max_c is None else band.max_c
        return low, high

    def unit(self, name: str, horizon: Horizon, state: State) -> "Room":
        return Room(self, horizon, state.readings.get("temperature_c", self.temperature_c))


@dataclass(frozen=True)
class Room:
    settings: Heater
    horizon: Horizon
    start_c: float

    @cached_property
    def _keep(self) -> float:
        s = self.settings
        return math.exp(-self.horizon.timeline.hours / (s.resistance_c_per_kw * s.capacitance_kwh_per_c))

    @cached_property
    def _drift_c(self) -> Array:
        """What the outdoors adds in each slot."""
        return (1 - self._keep) * self.horizon.series["weather.outdoor_c"]

    @property
    def _c_per_kw(self) -> float:
        """What the heater adds in a slot."""
        return (1 - self._keep) * self.settings.resistance_c_per_kw * self.settings.cop

    @property
    def _kwh_per_c(self) -> float:
        return self.settings.capacitance_kwh_per_c / self.settings.cop

    @cached_property
    def _goals(self) -> tuple[Goal, Goal]:
        hours, (low, high) = self.horizon.timeline.hours, self.settings.band(self.horizon.timeline)
        penalty = self.horizon.penalty(Rank.COMFORT) * hours * hours / self._c_per_kw
        # A heater cannot cool, so only warmth of its own making counts against it.
        high = np.maximum(high, decay(self.start_c, self._keep, self._drift_c))
        return (
            Goal("too_cold", "is {amount:.1f} °C too cold", np.fmax(low, self.settings.frost_c), penalty),
            Goal("too_warm", "is {amount:.1f} °C too warm", high, penalty / 10, ceiling=True, must=False),
        )

    @cached_property
    def _ceiling_c(self) -> Array:
        """`max_c`, raised wherever the weather alone could carry the room above it."""
        ceiling, warmest = [], self.start_c
        for drift in self._drift_c.tolist():
            warmest = max(self.settings.max_c, self._keep * warmest + drift)
            ceiling.append(warmest)
        return np.array(ceiling)

    def reach(self) -> Reach:
        zero = np.zeros(self.horizon.timeline.n)
        return Reach(zero, zero + self.settings.power_kw, zero)

    def unplanned(self) -> Array:
        """A thermostat, set to the lowest comfortable temperature."""
        powers, room = [], self.start_c
        for drift, floor in zip(self._drift_c.tolist(), self._goals[0].limit.tolist(), strict=True):
            room = self._keep * room + drift
            powers.append(min(max(floor - room, 0.0) / self._c_per_kw, self.settings.power_kw))
            room += self._c_per_kw * powers[-1]
        return np.array(powers)

    def build(self, model: Model, waste_pays: Mask) -> Flows:
        n = self.horizon.timeline.n
        power = model.variable(n, 0.0, self.settings.power_kw)
        room = model.variable(n, -np.inf, self._ceiling_c)
        model.equal(room, self._keep * room.previous(self.start_c) + self._drift_c + self._c_per_kw * power)
        max_c = self.settings.max_c
        model.only_within(power, self.settings.power_kw, room - max_c, self._ceiling_c - max_c)
        for goal in self._goals:
            goal.impose(model, room)
        model.pay(-self.horizon.leftover_price * self._kwh_per_c * (room[-1:] - self.start_c))
        model.nudge(self.horizon.tie_break(400) * self.horizon.timeline.hours * power)
        return Flows(power)

    def replay(self, power_kw: Array) -> Outcome:
        power = np.clip(power_kw, 0, self.settings.power_kw)
        room = decay(self.start_c, self._keep, self._drift_c + self._c_per_kw * power)
        if ((room > self.settings.max_c + 1e-6) & (power > 0)).any():
            now = np.full(power.shape[:-1], self.start_c)
            for slot, drift in enumerate(self._drift_c):
                now = self._keep * now + drift
                most = np.maximum(self.settings.max_c - now, 0) / self._c_per_kw
                power[..., slot] = np.minimum(power[..., slot], most)
                room[..., slot] = now = now + self._c_per_kw * power[..., slot]
        return Outcome(
            power,
            {"temperature_c": room},
            leftover=self.horizon.leftover_price * self._kwh_per_c * (room[..., -1] - self.start_c),
            shortfalls=tuple(goal.judge(room) for goal in self._goals),
        )

    def explain(self, outcome: Outcome, grid_kw: Array) -> Iterator[Reason]:
        heating, floor = outcome.power_kw > IDLE_KW, self._goals[0].limit
        ahead = outcome.states["temperature_c"] > floor + 0.05
        for slots in runs(heating & ~ahead):
            yield Reason(slots, "keep_warm", f"heating for {floor[slots.start]:g} °C")
        for slots in runs(heating & ahead):
            soon = np.arange(len(floor)) < slots.stop + 12 / self.horizon.timeline.hours
            if not bought(grid_kw, outcome.power_kw, slots):
                yield Reason(slots, "preheat_own_energy", "heating ahead on the home's own energy")
            elif versus := against_dearest(self.horizon, slots, ~(heating & ahead) & soon):
                yield Reason(slots, "preheat_cheap", f"heating ahead: {versus}")
            else:
                yield Reason(slots, "preheat", "heating ahead, to be warm in time")
