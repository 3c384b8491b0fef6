"""One control step: each device's intent, then the guards, then commands."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hems.control import generation, guards, job_records, obedience, phases, tank, thermostats
from hems.control.balance import Balance, import_limit_kw, overloaded, take_stock
from hems.control.dwell import dwelling
from hems.control.intents import wishes
from hems.control.situation import Intent, Memory, Situation, counted_down
from hems.devices.appliance import Appliance
from hems.devices.base import IDLE_KW, Device
from hems.devices.renewable import Renewable
from hems.devices.water_heater import WaterHeater

_REST_SECONDS = 120.0


def step(now: Situation, memory: Memory, driven: Mapping[str, Device]) -> Memory:
    """`driven` holds the devices that take commands. The result holds a command for each of them."""
    appliances = {name: d for name, d in now.config.devices.items() if isinstance(d, Appliance)}
    ledger = {
        name: job_records.advance(name, appliance, now, memory) for name, appliance in appliances.items()
    }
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
    wished = wishes(now, memory, driven, resting, balance)
    wanted = wished.intents
    intents = _guarded(now, memory, wanted, balance, sources)
    commands = {name: intent.command() for name, intent in intents.items()}
    commands |= thermostats.commands(commands, now, memory)
    commands |= generation.caps(sources, now, _room_kw(now, intents, balance))

    for name, intent in intents.items():
        was_on = memory.expected_kw.get(name, balance.present_kw[name]) > 0
        if intent.step_kw and was_on and intent.power_kw <= 0 < wanted[name].power_kw:
            resting[name] = _REST_SECONDS
    for name in appliances:
        if name in intents and now.config.control.mode == "active":
            ledger[name] = job_records.commanded(
                appliances[name], now, ledger[name], on=intents[name].power_kw > 0
            )
    expected = {name: intent.power_kw for name, intent in intents.items()}
    disobeyed = obedience.disobeyed(now, memory)
    return Memory(
        commands=commands,
        expected_kw=expected,
        jobs=ledger,
        drawing=frozenset(
            n for n, a in appliances.items() if job_records.last_seen_drawing(n, a, now, memory)
        ),
        held=_held(memory, expected),
        resting=resting,
        distrusted=balance.distrusted,
        unwilling=balance.unwilling,
        recent_kw=balance.recent_kw,
        overloaded=overloaded(now),
        dwelling=dwelling(commands, wished.strayed_kw, now, memory),
        owed_kwh=wished.owed_kwh,
        disobeyed=disobeyed,
        ignoring=obedience.ignoring(disobeyed, now),
    )


def _guarded(
    now: Situation, memory: Memory, intents: dict[str, Intent], balance: Balance, sources: list[str]
) -> dict[str, Intent]:
    grid, limit_kw = now.config.grid, import_limit_kw(now)
    # What cannot be forced to supply is counted on for no more than it is seen to give.
    stuck = {n: min(balance.present_kw[n], 0.0) for n, i in intents.items() if "supply" in i.cannot}
    stuck |= {n: balance.present_kw[n] for n in intents if n in balance.distrusted or n not in now.reachable}
    if balance.rest_kw is None:
        if not now.meter_dead or limit_kw is None:
            return phases.guard(intents, now, memory, balance, stuck)
        # Blind: keep what hems itself switches within the limit, beside the load that was forecast.
        forecast = float(now.plan.demand_kw[slot]) if now.plan and (slot := now.slot) is not None else 0.0
        room = limit_kw - forecast
        above = {name: kw for name, kw in stuck.items() if name in balance.distrusted}
        return phases.guard(guards.import_guard(intents, room, room, above), now, memory, balance, stuck)
    if grid.export_limit_kw is not None:
        curtailable = sum(max(-(now.reading(name) or 0.0), 0.0) for name in sources)
        untaken = sum(i.power_kw - balance.drawn_kw(name, i.power_kw) for name, i in intents.items())
        intents = guards.export_guard(intents, balance.rest_kw - untaken, grid.export_limit_kw, curtailable)
    if limit_kw is not None:
        intents = guards.import_guard(intents, *balance.import_room_kw(now, memory, limit_kw), stuck)
    return phases.guard(intents, now, memory, balance, stuck)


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
