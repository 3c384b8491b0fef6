"""One control step: each device's intent, then the guards, then commands."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hems.config.home import GRID
from hems.control import generation, generator, guards, heating, jobs, storage, tank
from hems.control.situation import Intent, Memory, Situation
from hems.devices.appliance import Appliance
from hems.devices.base import IDLE_KW, Device
from hems.devices.battery import Battery
from hems.devices.ev import Car
from hems.devices.fuel_cell import FuelCell
from hems.devices.generator import Generator
from hems.devices.heater import Heater
from hems.devices.pv import Renewable
from hems.devices.water_heater import WaterHeater

_REST_SECONDS = 120.0
_DISTRUST_SECONDS = 600.0
_DISOBEYS_KW = 0.2


def step(now: Situation, memory: Memory, driven: Mapping[str, Device]) -> Memory:
    """`driven` holds the devices that take commands. The result holds a command for each of them."""
    appliances = {name: d for name, d in now.config.devices.items() if isinstance(d, Appliance)}
    ledger = {name: jobs.advance(name, appliance, now, memory) for name, appliance in appliances.items()}
    for name, device in now.config.devices.items():
        if isinstance(device, WaterHeater):
            ledger[name] = tank.advance(name, device, now, memory)
    resting = _counted_down(memory.resting, now)
    memory = replace(
        memory, jobs=ledger, held={n: (on, t + now.elapsed) for n, (on, t) in memory.held.items()}
    )

    wanted = _intents(now, memory, driven, resting)
    rest_kw = _rest_kw(now, memory, driven)
    batteries = {name: d for name, d in driven.items() if isinstance(d, Battery)}
    # The largest battery goes last, and evens out what the others leave.
    for place, name in enumerate(sorted(batteries, key=lambda name: batteries[name].capacity_kwh), 1):
        surplus = None if rest_kw is None else -rest_kw - sum(i.power_kw for i in wanted.values())
        wanted[name] = storage.battery(name, batteries[name], now, surplus, leads=place == len(batteries))

    sources = [name for name, device in driven.items() if isinstance(device, Renewable)]
    distrusted = _distrusted(now, memory)
    intents = _guarded(now, memory, wanted, rest_kw, distrusted, sources)
    commands = {name: intent.command() for name, intent in intents.items()}
    commands |= generation.caps(sources, now, _room_kw(now, intents, rest_kw))

    for name, intent in intents.items():
        if intent.step_kw and intent.power_kw <= 0 < wanted[name].power_kw:
            resting[name] = _REST_SECONDS
    for name in appliances:
        if name in intents and now.config.control.mode == "active":
            ledger[name] = jobs.commanded(appliances[name], now, ledger[name], on=intents[name].power_kw > 0)
    drawing = frozenset(
        name
        for name, appliance in appliances.items()
        if (name in memory.drawing if (kw := now.reading(name)) is None else jobs.is_drawing(appliance, kw))
    )
    expected = {name: intent.power_kw for name, intent in intents.items()}
    return Memory(commands, expected, ledger, drawing, _held(memory, expected), resting, distrusted)


def _intents(
    now: Situation, memory: Memory, driven: Mapping[str, Device], resting: Mapping[str, float]
) -> dict[str, Intent]:
    """Of everything but batteries and curtailable sources, which answer to the rest."""
    intents = {}
    for name, device in driven.items():
        match device:
            case Appliance():
                intents[name] = jobs.intent(name, device, now, memory)
            case Car():
                intents[name] = storage.car(name, device, now)
            case FuelCell():
                intents[name] = generation.fuel_cell(name, device, now, memory)
            case Heater():
                intents[name] = heating.heater(name, device, now)
            case Generator():
                intents[name] = generator.intent(name, device, now, memory)
            case WaterHeater():
                intents[name] = tank.intent(name, device, now, memory)
        if name in resting and intents[name].least_kw <= 0 < intents[name].power_kw:
            intents[name] = replace(intents[name], power_kw=0.0, most_kw=0.0, reason="import_limit")
    return intents


def _present_kw(name: str, now: Situation, memory: Memory) -> float:
    """A device's power now. Without a reading it is taken to do as it was told, if it could be told."""
    if (measured := now.reading(name)) is not None:
        return measured
    last = memory.commands.get(name)
    return (last.power_kw or 0.0) if last and name in now.reachable else 0.0


def _rest_kw(now: Situation, memory: Memory, driven: Mapping[str, Device]) -> float | None:
    """The grid power without the devices that have an intent."""
    if (grid := now.reading(GRID)) is None:
        return None
    steered = (name for name, device in driven.items() if not isinstance(device, Renewable))
    return grid - sum(_present_kw(name, now, memory) for name in steered)


def _distrusted(now: Situation, memory: Memory) -> dict[str, float]:
    distrusted, limit = _counted_down(memory.distrusted, now), now.config.grid.import_limit_kw
    if limit is not None and (now.reading(GRID) or 0.0) > limit:
        for name, expected in memory.expected_kw.items():
            if _present_kw(name, now, memory) > expected + _DISOBEYS_KW:
                distrusted[name] = _DISTRUST_SECONDS
    return distrusted


def _guarded(
    now: Situation,
    memory: Memory,
    intents: dict[str, Intent],
    rest_kw: float | None,
    distrusted: Mapping[str, float],
    sources: list[str],
) -> dict[str, Intent]:
    grid = now.config.grid
    if rest_kw is None:
        if not now.meter_dead or grid.import_limit_kw is None:
            return intents
        # Blind: keep what hems itself switches within the limit, beside the load that was forecast.
        forecast = float(now.plan.demand_kw[slot]) if now.plan and (slot := now.slot) is not None else 0.0
        return guards.import_guard(intents, forecast, grid.import_limit_kw, {})
    if grid.export_limit_kw is not None:
        curtailable = sum(max(-(now.reading(name) or 0.0), 0.0) for name in sources)
        intents = guards.export_guard(intents, rest_kw, grid.export_limit_kw, curtailable)
    if grid.import_limit_kw is not None:
        deaf = (name for name in intents if name in distrusted or name not in now.reachable)
        stuck = {name: _present_kw(name, now, memory) for name in deaf}
        intents = guards.import_guard(intents, rest_kw, grid.import_limit_kw, stuck)
    return intents


def _room_kw(now: Situation, intents: Mapping[str, Intent], rest_kw: float | None) -> float | None:
    """How much more the curtailable sources may deliver. A battery on its own control takes what it can."""
    if rest_kw is None:
        return None
    allowed = generation.export_allowed_kw(now)
    taken = sum(intent.most_kw if intent.auto else intent.power_kw for intent in intents.values())
    return allowed + rest_kw + taken


def _held(memory: Memory, expected_kw: Mapping[str, float]) -> dict[str, tuple[bool, float]]:
    held = {}
    for name, power in expected_kw.items():
        on = abs(power) > IDLE_KW
        was_on, seconds = memory.held.get(name, (on, math.inf))
        held[name] = on, seconds if on == was_on else 0.0
    return held


def _counted_down(timers: Mapping[str, float], now: Situation) -> dict[str, float]:
    return {name: left - now.elapsed for name, left in timers.items() if left > now.elapsed}
