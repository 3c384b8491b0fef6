"""The intent for a generator. On the grid it follows the plan; on an island, the real load.

An island's generators are dispatched together, and each call takes its own part of the same result.
"""

from dataclasses import dataclass

from hems.config.home import GRID
from hems.control.generation import curtailed_kw
from hems.control.situation import Intent, Memory, Shed, Situation
from hems.devices.base import IDLE_KW
from hems.devices.battery import Battery
from hems.devices.generator import Generator

_START_SECONDS = 120.0  # with no output after this long, it has failed to start
# A generator starts just before the batteries give out, and stops only when they have some margin again.
_START_SOC_MARGIN, _STOP_SOC_MARGIN = 2.0, 10.0
_STOP_POWER_SHARE = 0.8
_NOISE_KW = 0.02


@dataclass
class _Unit:
    """One generator in this step."""

    settings: Generator
    was_kw: float
    free: bool
    """Whether its minimum time is over."""
    works: bool
    hours: float
    wanted_kw: float
    """0 for off."""
    reason: str = "plan"

    @property
    def range_kw(self) -> tuple[float, float]:
        """The outputs within its ramps, if it runs."""
        s, (up, down) = self.settings, self.settings.ramps_kw(self.hours)
        return max(self.was_kw - down, s.min_kw), min(max(self.was_kw + up, s.min_kw), s.max_kw)

    @property
    def runs(self) -> bool:
        if not self.free:
            return self.was_kw > 0
        stops_from_kw = max(self.settings.ramps_kw(self.hours)[1], self.settings.min_kw)
        return self.wanted_kw > 0 or self.was_kw > stops_from_kw + IDLE_KW

    @property
    def output_kw(self) -> float:
        low, high = self.range_kw
        return min(max(self.wanted_kw, low), high) if self.runs else 0.0


def intent(name: str, generator: Generator, now: Situation, memory: Memory) -> Intent:
    seen, island, grid_kw = now.reading(name), now.config.grid.island, now.reading(GRID)
    # Without a meter, only its own governor can follow an island's load.
    blind = seen is None or (island and grid_kw is None)
    if blind or (not island and now.planned(name) is None):
        drawn = -generator.running_kw(memory.expected_kw.get(name, 0.0) if seen is None else seen)
        return Intent(drawn, drawn, drawn, Shed.GENERATOR, "no_reading" if blind else "no_plan", auto=True)
    units = {
        other: _unit(other, device, now, memory)
        for other, device in now.config.devices.items()
        if isinstance(device, Generator) and (other == name or _is_steered(other, now))
    }
    if island and grid_kw is not None:
        _follow_load(units, grid_kw, now, memory)
    unit = units[name]
    reason = "minimum_time" if not unit.free and unit.runs != (unit.wanted_kw > 0) else unit.reason
    # The guards may move its output, but never start or stop it.
    low, high = unit.range_kw if unit.runs else (0.0, 0.0)
    if island:
        # It is moved before any load is shed, and falls as the sources rise, which spares its fuel.
        return Intent(0.0 - unit.output_kw, -high, -low, Shed.BATTERY, reason, gives_way=True)
    return Intent(0.0 - unit.output_kw, -high, -low, Shed.GENERATOR, reason)


def _is_steered(name: str, now: Situation) -> bool:
    return name in now.reachable and now.reading(name) is not None


def _unit(name: str, generator: Generator, now: Situation, memory: Memory) -> _Unit:
    seen_kw, last = generator.running_kw(now.reading(name) or 0.0), memory.commands.get(name)
    was_on, held = memory.held.get(name, (seen_kw > 0, float("inf")))
    # Ramp from the last setpoint, as the output lags it; but from the output if it does not follow at all.
    was_kw = max(seen_kw, generator.min_kw) * was_on
    if was_on and last and last.power_kw:
        follows = abs(last.power_kw + seen_kw) <= generator.min_kw + generator.max_kw / 10
        was_kw = -last.power_kw if follows else was_kw
    planned = now.planned(name)
    return _Unit(
        generator,
        was_kw,
        free=held >= generator.minimum_seconds(was_on),
        works=not was_on or seen_kw > 0 or held < _START_SECONDS,
        hours=min(now.elapsed, now.config.control.interval_seconds) / 3600,
        wanted_kw=generator.running_kw(planned or 0.0),
        reason="no_plan" if planned is None else "plan",
    )


def _follow_load(units: dict[str, _Unit], grid_kw: float, now: Situation, memory: Memory) -> None:
    """Depart from the plan as far as the batteries cannot make up the difference."""
    batteries = {name: d for name, d in now.config.devices.items() if isinstance(d, Battery)}
    load_kw = grid_kw - sum(now.reading(name) or 0.0 for name in (*units, *batteries)) + _shed_kw(now, memory)
    give_kw, take_kw = _battery_kw(batteries, now, _START_SOC_MARGIN)
    give_safely_kw = _STOP_POWER_SHARE * _battery_kw(batteries, now, _STOP_SOC_MARGIN)[0]
    merit = sorted((u for u in units.values() if u.works), key=lambda u: u.settings.full_load_cost_per_kwh)

    # Keep what runs already before starting another, or the two would take turns.
    for unit in sorted(merit, key=lambda unit: not unit.was_kw):
        others_kw = sum(u.settings.max_kw for u in merit if u is not unit and _stays_on(u))
        stored_kw = give_safely_kw + curtailed_kw(now, memory) if unit.was_kw else give_kw + _NOISE_KW
        if not unit.wanted_kw and (unit.was_kw or unit.free) and load_kw > others_kw + stored_kw:
            unit.wanted_kw, unit.reason = unit.settings.min_kw, "follow_load"

    supplied_kw = sum(unit.output_kw for unit in merit)
    change_kw = min(max(supplied_kw, load_kw - give_kw), load_kw + take_kw) - supplied_kw
    for unit in merit if change_kw > 0 else merit[::-1]:
        if _stays_on(unit) and abs(change_kw) > IDLE_KW:
            before_kw = unit.output_kw
            unit.wanted_kw = max(before_kw + change_kw, unit.settings.min_kw)
            if moved_kw := unit.output_kw - before_kw:
                unit.reason, change_kw = "follow_load", change_kw - moved_kw
            elif not unit.free and unit.reason == "plan":
                unit.reason = "minimum_time"


def _stays_on(unit: _Unit) -> bool:
    return unit.wanted_kw > 0 if unit.free else unit.was_kw > 0


def _battery_kw(batteries: dict[str, Battery], now: Situation, margin_percent: float) -> tuple[float, float]:
    """What they can be counted on to give, and to take."""
    give_kw = take_kw = 0.0
    for name, battery in batteries.items():
        if (soc := now.reading(name, "soc_percent")) is not None:
            floor = max(battery.min_soc_percent, battery.backup_soc_percent or 0.0)
            give_kw += battery.discharge_kw * (soc > floor + margin_percent)
            take_kw += battery.charge_kw * (soc < battery.max_soc_percent - _START_SOC_MARGIN)
    return give_kw, take_kw


def _shed_kw(now: Situation, memory: Memory) -> float:
    """Planned load that the guard holds off. The meter cannot see it, and it must not wait for ever."""
    return sum(
        max((now.planned(name) or 0.0) - (now.reading(name) or 0.0), 0.0)
        for name, command in memory.commands.items()
        if command.reason == "import_limit"
        and not isinstance(now.config.devices.get(name), Battery | Generator)
    )
