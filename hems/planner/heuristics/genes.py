"""How one device's powers are written as genes between 0 and 1.

A device is told apart by how its unit answers trial powers, so a new kind of device needs nothing here.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

import numpy as np

from hems.core.arrays import Array, Index, Mask, runs
from hems.devices.base import IDLE_KW, Reach, Unit

_TRIALS = 32
_FLAT = 0.1
"""The width of each flat stretch of a `Levels` gene, as a share of the device's range."""
_MIDDLE = 0.15
"""How far an `Offsets` gene may stray from a half, and still cancel the net load."""


class Role(IntEnum):
    """In the order of decoding: each device sees the net load that the earlier ones leave."""

    FREE_SUPPLY = 0
    SWITCHED = 1
    LOAD = 2
    GENERATOR = 3
    STORE = 4


@dataclass(frozen=True)
class _EachSlot:
    """One gene for each of `slots`, in which the power lies between `low` and `high`."""

    _bits: ClassVar[bool] = False

    slots: Index
    low: Array
    high: Array

    @property
    def binary(self) -> Mask:
        return np.full(len(self.slots), self._bits)


class Levels(_EachSlot):
    """A real gene for each slot, which sweeps the device's range.

    It lingers at rest and at the power that cancels the net load. The cost has its kinks there, so optima
    often lie there, and a random search would never hit either point exactly.
    """

    def _flats(self, net_kw: Array) -> tuple[Array, Array, Array]:
        rest, cancel = np.clip(0.0, self.low, self.high), np.clip(-net_kw, self.low, self.high)
        return np.minimum(rest, cancel), np.maximum(rest, cancel), _FLAT * (self.high - self.low)

    def decode(self, genes: Array, net_kw: Array) -> Array:
        lower, upper, width = self._flats(net_kw)
        power = self.low + genes * (self.high - self.low + 2 * width)
        for flat in (lower, upper):
            power -= np.minimum(np.maximum(power - flat, 0), width)
        return np.asarray(power)

    def encode(self, power_kw: Array, net_kw: Array) -> Array:
        lower, upper, width = self._flats(net_kw)
        passed = 1 + (np.sign((power_kw - lower).round(9)) + np.sign((power_kw - upper).round(9))) / 2
        genes: Array = (power_kw - self.low + passed * width) / (self.high - self.low + 2 * width)
        return np.clip(genes, 0, 1)


class Offsets(_EachSlot):
    """A real gene for each slot of a store. The middle cancels the net load, and the ends are full power.

    A store that follows the load thus keeps following it when another device moves. On the way from the
    middle to an end, the gene lingers at rest.
    """

    def _way(self, side: Array, cancel: Array) -> tuple[Array, Array, Array]:
        """From `cancel` towards one end: the distance to rest, the width of its flat, and the whole way."""
        to_rest = -side * cancel
        width = _FLAT * (self.high - self.low) * (to_rest > 0)
        return to_rest, width, np.where(side > 0, self.high - cancel, cancel - self.low) + width

    def decode(self, genes: Array, net_kw: Array) -> Array:
        side, cancel = np.sign(genes - 0.5), np.clip(-net_kw, self.low, self.high)
        to_rest, width, way = self._way(side, cancel)
        gone = way * np.maximum(np.abs(genes - 0.5) - _MIDDLE, 0) / (0.5 - _MIDDLE)
        return np.asarray(cancel + side * (gone - np.minimum(np.maximum(gone - to_rest, 0), width)))

    def encode(self, power_kw: Array, net_kw: Array) -> Array:
        cancel = np.clip(-net_kw, self.low, self.high)
        side = np.sign((power_kw - cancel).round(9))
        _, width, way = self._way(side, cancel)
        gone = np.abs(power_kw - cancel) + width * (1 + np.sign(side * power_kw.round(9))) / 2
        return np.asarray(0.5 + side * (_MIDDLE + (0.5 - _MIDDLE) * gone / np.maximum(way, IDLE_KW)))


class Switches(_EachSlot):
    """A binary gene for each slot. A solver with real genes ranks the slots by them; above half is on."""

    _bits = True

    def decode(self, genes: Array, net_kw: Array) -> Array:
        return self.low + genes * (self.high - self.low)

    def encode(self, power_kw: Array, net_kw: Array) -> Array:
        return (power_kw > self.low + IDLE_KW).astype(float)


@dataclass(frozen=True)
class Start:
    """An unbroken run, as Pedrasa et al. write a pump's: a real start, and a bit for whether it runs."""

    slots: Index
    placings: Array
    """The powers in `slots`, for each possible start."""

    @property
    def binary(self) -> Mask:
        return np.array([False, True])

    def decode(self, genes: Array, net_kw: Array) -> Array:
        start = np.minimum(genes[:, 0] * len(self.placings), len(self.placings) - 1).astype(np.intp)
        return np.asarray(self.placings[start] * (genes[:, 1:] >= 0.5))

    def encode(self, power_kw: Array, net_kw: Array) -> Array:
        start = np.abs(power_kw[:, None] - self.placings).sum(axis=-1).argmin(axis=-1)
        return np.column_stack([(start + 0.5) / len(self.placings), (power_kw > IDLE_KW).any(axis=-1)])


Group = Levels | Offsets | Switches | Start


def describe(unit: Unit, waste_pays: Mask) -> tuple[Role, list[Group]]:
    """A unit's role and its genes. `waste_pays` marks the slots where a kWh may be a burden."""
    reach = unit.reach()
    free = reach.high > reach.low + IDLE_KW
    # The trials have a seed of their own: the encoding belongs to the problem, not to the search.
    shares = np.random.default_rng(0).random((_TRIALS, len(free))) ** np.linspace(0.1, 1, _TRIALS)[:, None]
    trials = reach.low + shares * (reach.high - reach.low)
    answers = unit.replay(trials).power_kw
    if not (reach.low < -IDLE_KW).any():
        if _is_switched(unit, reach, trials, answers):
            return Role.SWITCHED, [_window(unit, reach, answers, slots) for slots in runs(free)]
        role = Role.LOAD
    elif (reach.high > IDLE_KW).any():
        role = Role.STORE
    elif _is_free_supply(unit, reach):
        # Elsewhere curtailing helps only to keep the export limit, which the repair sees to.
        role, free = Role.FREE_SUPPLY, free & waste_pays
    else:
        role = Role.GENERATOR
    kind = Offsets if role == Role.STORE else Levels
    return role, [kind(np.flatnonzero(free), reach.low[free], reach.high[free])] if free.any() else []


def _is_switched(unit: Unit, reach: Reach, trials: Array, answers: Array) -> bool:
    """A device that is switched does not notice a small change in what is asked of it."""
    nudged = unit.replay(trials - 1e-7 * (trials - reach.low)).power_kw
    return bool((np.abs(nudged - answers) < 1e-12).all())


def _is_free_supply(unit: Unit, reach: Reach) -> bool:
    flat_out = unit.replay(reach.low)
    costs = np.any(flat_out.cost) or np.any(flat_out.gas_kw)
    return not costs and np.allclose(unit.unplanned(), reach.low)


def _window(unit: Unit, reach: Reach, answers: Array, window: range) -> Group:
    """A `Start` if the unit never does more in this window than move one run about, else `Switches`."""
    slots = np.array(window, dtype=np.intp)
    seen, usual = answers[:, slots], unit.replay(reach.high).power_kw[slots]
    if len(run := np.trim_zeros(usual)):
        # At the horizon's end a run may overhang, and leave its rest to a later plan.
        starts = len(slots) if window.stop == len(reach.high) else len(slots) - len(run) + 1
        placings = np.array([np.pad(run, (start, len(slots)))[: len(slots)] for start in range(starts)])
        if all(not row.any() or np.abs(placings - row).max(axis=-1).min() < IDLE_KW for row in seen):
            return Start(slots, placings)
    return Switches(slots, reach.low[slots], reach.high[slots])
