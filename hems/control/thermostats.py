"""For a device that takes a temperature: the one that makes it run, or stop."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hems.control.situation import Memory, Situation
from hems.core.command import Command
from hems.devices.heater import Heater
from hems.devices.water_heater import WaterHeater

# Beyond a thermostat's own dead band, yet harmless if the daemon dies and the value stays.
_ROOM_PUSH_C, _TANK_PUSH_C = 1.0, 5.0
_SHED_C = 5.0


def commands(powers: Mapping[str, Command], now: Situation, memory: Memory) -> dict[str, Command]:
    """The thermostats' commands, with their temperatures."""
    result = {}
    for name, command in powers.items():
        device = now.config.devices[name]
        if command.power_kw is None or not (device.driver and device.driver.takes_temperature):
            continue
        measured = now.reading(name, "temperature_c")
        if isinstance(device, Heater):
            result[name] = replace(
                command, temperature_c=_room_c(device, command, measured, memory.commands.get(name))
            )
        elif isinstance(device, WaterHeater):
            result[name] = replace(command, temperature_c=_tank_c(device, command, measured))
    return result


def _room_c(room: Heater, command: Command, measured: float | None, last: Command | None) -> float:
    on = bool(command.power_kw)
    if on and (measured is None or command.reason == "override"):
        return room.limit_c
    if measured is None or (not on and command.reason in ("import_limit", "override")):
        if room.cools:
            return max(room.max_c, math.ceil((room.max_c if measured is None else measured) + _SHED_C))
        return room.frost_c if measured is None else min(room.frost_c, math.floor(measured - _ROOM_PUSH_C))
    way = room.sign if on else -room.sign
    value = way * math.ceil(2 * (way * measured + _ROOM_PUSH_C)) / 2
    # The last value stands while it has the same effect, as the sensor flickers.
    if last and last.temperature_c is not None and 0.5 <= way * (last.temperature_c - measured) <= 2:
        value = last.temperature_c
    return max(value, room.min_c) if room.cools else min(max(value, room.frost_c), room.max_c)


def _tank_c(tank: WaterHeater, command: Command, measured: float | None) -> float:
    if command.power_kw:
        return tank.max_c
    if measured is None or command.reason in ("import_limit", "override"):
        return tank.inlet_c
    below = _TANK_PUSH_C * (math.floor(measured / _TANK_PUSH_C) - 1)
    return max(min(below, tank.reserve_c or tank.inlet_c), tank.inlet_c)
