"""One control step: each device's intent, then the guards, then commands."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hems.control import generation, generator, guards, heating, jobs, storage, tank
from hems.control.balance import Balance, take_stock
from hems.control.situation import Intent, Memory, Situation, counted_down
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


def step(now: Situation, memory: Memory, driven: Mapping[str, Device]) -> Memory:
    """`driven` holds the devices that take commands. The result holds a command for each of them."""
    appliances = {name: d for name, d in now.config.devices.items() if isinstance(d, Appliance)}
    ledger = {name: jobs.advance(name, appliance, now, memory) for name, appliance in appliances.items()}
    for name, device in now.config.devices.items():
        if isinstance(device, WaterHeater):
            ledger[name] = tank.advance(name, device, now, memory)
    resting = counted_down(memory.resting, now)
    memory = replace(
        memory, jobs=ledger, held={n: (on, t + now.elapsed) for n, (on, t) in memory.held.items()}
    )

    sources = [name for name, device in driven.items() if isinstance(device, Renewable)]
    steered = [name for name in driven if name not in sources]
    balance = take_stock(now, memory, steered, generation.export_allowed_kw(now))
    wanted = _intents(now, memory, driven, resting, balance)
    intents = _guarded(now, memory, wanted, balance, sources)
    commands = {name: intent.command() for name, intent in intents.items()}
    commands |= generation.caps(sources, now, _room_kw(now, intents, balance))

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
    return Memory(
        commands,
        expected,
        ledger,
        drawing,
        _held(memory, expected),
        resting,
        balance.distrusted,
        balance.unwilling,
        balance.recent_kw,
    )


def _intents(
    now: Situation,
    memory: Memory,
    driven: Mapping[str, Device],
    resting: Mapping[str, float],
    balance: Balance,
) -> dict[str, Intent]:
    """Stores come last, as they answer to the rest. Curtailable sources get caps, not intents."""
    intents = {}
    for name, device in driven.items():
        match device:
            case Appliance():
                intents[name] = jobs.intent(name, device, now, memory)
            case FuelCell():
                intents[name] = generation.fuel_cell(name, device, now, memory)
            case Heater():
                intents[name] = heating.heater(name, device, now, memory)
            case Generator():
                intents[name] = generator.intent(name, device, now, memory)
            case WaterHeater():
                intents[name] = tank.intent(name, device, now, memory)
        if name in intents:
            intents[name] = _rested(intents[name], name in resting)

    def surplus_kw() -> float | None:
        drawn = sum(balance.drawn_kw(name, intent.power_kw) for name, intent in intents.items())
        return None if balance.rest_kw is None else -balance.rest_kw - drawn

    for name, device in driven.items():
        if isinstance(device, Car):
            intents[name] = _rested(storage.car(name, device, now, surplus_kw()), name in resting)
    batteries = {name: device for name, device in driven.items() if isinstance(device, Battery)}
    # The largest battery goes last, and evens out what the others leave.
    for place, name in enumerate(sorted(batteries, key=lambda name: batteries[name].capacity_kwh), 1):
        intents[name] = storage.battery(
            name, batteries[name], now, surplus_kw(), leads=place == len(batteries)
        )
    return intents


def _rested(intent: Intent, resting: bool) -> Intent:
    if resting and intent.least_kw <= 0 < intent.power_kw:
        return replace(intent, power_kw=0.0, most_kw=0.0, reason="import_limit", auto=False)
    return intent


def _guarded(
    now: Situation, memory: Memory, intents: dict[str, Intent], balance: Balance, sources: list[str]
) -> dict[str, Intent]:
    grid = now.config.grid
    if balance.rest_kw is None:
        if not now.meter_dead or grid.import_limit_kw is None:
            return intents
        # Blind: keep what hems itself switches within the limit, beside the load that was forecast.
        forecast = float(now.plan.demand_kw[slot]) if now.plan and (slot := now.slot) is not None else 0.0
        room = grid.import_limit_kw - forecast
        return guards.import_guard(intents, room, room, {})
    if grid.export_limit_kw is not None:
        curtailable = sum(max(-(now.reading(name) or 0.0), 0.0) for name in sources)
        untaken = sum(i.power_kw - balance.drawn_kw(name, i.power_kw) for name, i in intents.items())
        intents = guards.export_guard(intents, balance.rest_kw - untaken, grid.export_limit_kw, curtailable)
    if grid.import_limit_kw is not None:
        deaf = (name for name in intents if name in balance.distrusted or name not in now.reachable)
        room, target = balance.import_room_kw(now, memory, grid.import_limit_kw)
        intents = guards.import_guard(intents, room, target, {n: balance.present_kw[n] for n in deaf})
    return intents


def _room_kw(now: Situation, intents: Mapping[str, Intent], balance: Balance) -> float | None:
    """How much more the curtailable sources may deliver. A battery on its own control takes what it can."""
    if balance.rest_kw is None:
        return None
    asked = {name: i.most_kw if i.gives_way else i.power_kw for name, i in intents.items()}
    taken = sum(balance.drawn_kw(name, power) for name, power in asked.items())
    return generation.export_allowed_kw(now) + balance.rest_kw + taken


def _held(memory: Memory, expected_kw: Mapping[str, float]) -> dict[str, tuple[bool, float]]:
    held = {}
    for name, power in expected_kw.items():
        on = abs(power) > IDLE_KW
        was_on, seconds = memory.held.get(name, (on, math.inf))
        held[name] = on, seconds if on == was_on else 0.0
    return held
