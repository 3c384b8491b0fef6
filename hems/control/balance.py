"""What the meter and the devices' readings say about the room under the grid's limits.

The meter and the devices are read at different moments, and devices do not always do as they are told.
Both are allowed for here, on the safe side.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from hems.config.home import GRID
from hems.config.sections import Grid
from hems.control.situation import Memory, Situation, counted_down

_LAG_SECONDS = 30.0  # the most by which the meter is taken to trail the devices' own readings
_DISTRUST_SECONDS = 600.0
_DISOBEYS_KW = 0.2
_ISLAND_NOISE_KW = 0.1
MARGIN = 0.02  # aim a little under the import limit, as loads move between two steps


@dataclass(frozen=True)
class Balance:
    """Of the devices that control steers. Everything else is in `rest_kw`."""

    present_kw: Mapping[str, float]
    rest_kw: float | None
    recent_kw: Mapping[str, tuple[float, ...]]
    distrusted: Mapping[str, float]
    unwilling: Mapping[str, float]
    idling: frozenset[str]
    """Those that draw less than they were asked to, or did so lately at the export limit's expense."""

    def drawn_kw(self, name: str, asked_kw: float) -> float:
        """The least that a device can be counted on to draw."""
        return min(asked_kw, self.present_kw[name]) if name in self.idling else asked_kw

    def import_room_kw(self, now: Situation, memory: Memory, limit_kw: float) -> tuple[float, float]:
        """The total that the steered devices may have, and the total to cut them to if they want more."""
        grid = now.reading(GRID) or 0.0
        if grid > limit_kw + noise_kw(now):
            room = limit_kw - grid + sum(self.present_kw.values())
            return room, room - MARGIN * limit_kw
        # The meter may not show a recent rise yet, so further rises are reckoned from before it.
        room = limit_kw - grid + sum(min(powers) for powers in self.recent_kw.values())
        held = sum(
            memory.expected_kw[name] if len(powers) > 1 else powers[0]
            for name, powers in self.recent_kw.items()
        )
        return max(room + noise_kw(now), held), max(room - MARGIN * limit_kw, held)


def noise_kw(now: Situation) -> float:
    """An island's meter hovers around its limit of 0, so a little import there means nothing."""
    return _ISLAND_NOISE_KW * now.config.grid.island


def total_limit_kw(grid: Grid) -> float | None:
    """The import limit, or what the fuses of three phases let through if that is less."""
    if grid.import_limit_a is None:
        return grid.import_limit_kw
    fuse_kw = 3 * grid.import_limit_a * grid.voltage_v / 1000
    return fuse_kw if grid.import_limit_kw is None else min(fuse_kw, grid.import_limit_kw)


def phase_room_kw(now: Situation) -> dict[str, float]:
    """What each measured phase has left under `import_limit_a`."""
    grid = now.config.grid
    if grid.import_limit_a is None:
        return {}
    amps = {phase: a for phase in ("l1", "l2", "l3") if (a := now.reading(GRID, f"{phase}_a")) is not None}
    # Many meters give currents no sign. If they add up to the export, that is what they are.
    total_kw, export_kw = sum(amps.values()) * grid.voltage_v / 1000, -(now.reading(GRID) or 0.0)
    sign = -1 if min(amps.values(), default=0) >= 0 and abs(total_kw - export_kw) < 0.1 * export_kw else 1
    return {phase: (grid.import_limit_a - sign * a) * grid.voltage_v / 1000 for phase, a in amps.items()}


def import_limit_kw(now: Situation) -> float | None:
    """On the total. While no current is measured, the fuses count towards it."""
    return now.config.grid.import_limit_kw if phase_room_kw(now) else total_limit_kw(now.config.grid)


def overloaded(now: Situation) -> frozenset[str]:
    return frozenset(phase for phase, room_kw in phase_room_kw(now).items() if room_kw < 0)


def take_stock(now: Situation, memory: Memory, steered: list[str], export_allowed_kw: float) -> Balance:
    present = {name: _present_kw(name, now, memory) for name in steered}
    kept, recent = int(_LAG_SECONDS / now.config.control.interval_seconds), {}
    for name, power in present.items():
        forced = name in memory.commands and memory.commands[name].power_kw is not None
        earlier = memory.recent_kw.get(name, ())[: kept * forced]
        # A reading may still show the power from before a cut.
        recent[name] = (min(power, memory.expected_kw[name]) if earlier else power, *earlier)
    astray = {name: present[name] - kw for name, kw in memory.expected_kw.items() if name in present}
    above, below = ({name for name, kw in astray.items() if sign * kw > _DISOBEYS_KW} for sign in (1, -1))
    distrusted, unwilling = counted_down(memory.distrusted, now), counted_down(memory.unwilling, now)
    grid, limit = now.reading(GRID), import_limit_kw(now)
    # Without a meter, nothing shows that there is room for what they draw too much.
    over = limit is not None and (now.meter_dead if grid is None else grid > limit + noise_kw(now))
    if over or overloaded(now):
        distrusted |= dict.fromkeys(above, _DISTRUST_SECONDS)
    if grid is not None and -grid > export_allowed_kw + _DISOBEYS_KW:
        unwilling |= dict.fromkeys(below, _DISTRUST_SECONDS)
    rest = None if grid is None else grid - sum(present.values())
    return Balance(present, rest, recent, distrusted, unwilling, frozenset(below | unwilling.keys()))


def _present_kw(name: str, now: Situation, memory: Memory) -> float:
    """A device's power now. Without a reading it is taken to do as it was told, if it could be told."""
    if (measured := now.reading(name)) is not None:
        return measured
    last = memory.commands.get(name)
    return (last.power_kw or 0.0) if last and name in now.reachable else 0.0
