"""Intents for a fuel cell, and caps for solar panels."""

import math
from collections.abc import Mapping

from hems.config.home import GRID
from hems.control.balance import import_limit_kw, noise_kw
from hems.control.situation import Intent, Memory, Shed, Situation
from hems.core.command import Command
from hems.devices.fuel_cell import FuelCell
from hems.devices.renewable import Renewable
from hems.devices.water_heater import WaterHeater


def fuel_cell(name: str, cell: FuelCell, now: Situation, memory: Memory) -> Intent:
    seen, planned, reason = now.reading(name), now.planned(name), "plan"
    if seen is None or planned is None:
        drawn = seen or 0.0
        return Intent(drawn, drawn, drawn, Shed.GENERATOR, "no_reading" if seen is None else "no_plan", True)
    # Ramp from the last setpoint, as the output lags it; but from the output if it does not follow at all.
    output, last = cell.running_kw(seen), memory.commands.get(name)
    if last and last.power_kw is not None and abs(last.power_kw + output) <= cell.min_kw + cell.max_kw / 10:
        output = -last.power_kw
    if not cell.dump_heat and cell.heat_to and _is_full(cell.heat_to, now):
        planned, reason = 0.0, "tank_full"
    hours = min(now.elapsed, now.config.control.interval_seconds) / 3600
    power = -float(cell.next_output(output, -planned, hours))
    lowest = -float(cell.next_output(output, cell.min_kw if power else 0.0, hours))
    return Intent(power, power, max(lowest, power), Shed.GENERATOR, reason)


def _is_full(name: str, now: Situation) -> bool:
    tank, measured = now.config.devices[name], now.reading(name, "temperature_c")
    return isinstance(tank, WaterHeater) and measured is not None and measured >= tank.max_c


def export_allowed_kw(now: Situation) -> float:
    """How much curtailable power may go to the grid: none while export costs money."""
    if now.plan and (slot := now.slot) is not None and now.plan.sell[slot] < 0:
        return 0.0
    limit = now.config.grid.export_limit_kw
    return math.inf if limit is None else limit


def caps(names: list[str], now: Situation, room_kw: float | None) -> Mapping[str, Command]:
    """Commands for curtailable sources. `room_kw` is how much more they may deliver together, if known."""
    commands = {}
    outputs = {name: max(-(now.reading(name) or 0.0), 0.0) for name in names}
    paid_to_buy = now.plan is not None and (slot := now.slot) is not None and now.plan.buy[slot] < 0
    for name, output in outputs.items():
        planned, curtailed = -(now.planned(name) or 0.0), now.planned(name, "curtailed_kw") or 0.0
        cap, reason = planned if curtailed > 1e-3 and (paid_to_buy or room_kw is None) else math.inf, "plan"
        if room_kw is not None and now.reading(name) is not None:
            total = sum(outputs.values())
            share = output / total if room_kw < 0 < total else 1 / len(names)
            if (allowed := max(output + share * room_kw, 0.0)) < cap:
                cap, reason = allowed, "export_limit"
            limit = import_limit_kw(now)
            if limit is not None and (now.reading(GRID) or 0.0) > limit + noise_kw(now):
                cap = allowed  # the sun is better than a blown fuse
        elif now.meter_dead and (safe := export_allowed_kw(now)) < cap:
            cap, reason = safe, "no_reading"
        # A cap that cannot bind soon is not worth a write.
        binds = cap < 1.25 * max(output, planned + curtailed) or reason == "no_reading"
        commands[name] = Command(-round(cap, 4) + 0.0, reason) if binds else Command(None)
    return commands


def curtailed_kw(now: Situation, memory: Memory) -> float:
    """What sources that run at their cap would add by the forecast."""
    total_kw = 0.0
    for name, command in memory.commands.items():
        cap, seen = command.power_kw, now.reading(name)
        if isinstance(now.config.devices.get(name), Renewable) and cap is not None and seen is not None:
            expected_kw = (now.planned(name, "curtailed_kw") or 0.0) - (now.planned(name) or 0.0)
            total_kw += max(expected_kw + seen, 0.0) * (seen < 0.98 * cap + 0.02)
    return total_kw
