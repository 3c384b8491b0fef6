"""The intent for a generator."""

from hems.control.situation import Intent, Memory, Situation
from hems.devices.generator import Generator


def intent(name: str, generator: Generator, now: Situation, memory: Memory) -> Intent:
    raise NotImplementedError
