"""The intent for a water heater."""

from hems.control.situation import Intent, Memory, Situation
from hems.core.jobs import Job
from hems.devices.water_heater import WaterHeater


def advance(name: str, tank: WaterHeater, now: Situation, memory: Memory) -> dict[str, Job]:
    raise NotImplementedError


def intent(name: str, tank: WaterHeater, now: Situation, memory: Memory) -> Intent:
    raise NotImplementedError
