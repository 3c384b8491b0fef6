"""Simulated devices as Modbus units, with the registers that the config maps."""

import math
from collections.abc import Mapping, Sequence

from pymodbus.client import ModbusTcpClient as Codec

from hems.core.wiring.modbus import MappedRegisters, Register
from simulators.home import SimulatedHome
from simulators.wires.meaning import power_of
from simulators.wires.modbus_bus import BAD_ADDRESS, DEVICE_FAILURE, READ_INPUT, Refusal

_TYPES = {
    "u16": Codec.DATATYPE.UINT16,
    "i16": Codec.DATATYPE.INT16,
    "u32": Codec.DATATYPE.UINT32,
    "i32": Codec.DATATYPE.INT32,
    "f32": Codec.DATATYPE.FLOAT32,
}


def _words(register: Register, value: float) -> list[int]:
    raw = value / register.scale
    if register.type != "f32":  # a real device saturates
        bits, signed = 16 * register.words, register.type[0] == "i"
        raw = min(max(round(raw), 1 - 2 ** (bits - 1) if signed else 0), 2 ** (bits - signed) - 2)
    little = register.word_order == "lo-first"
    return Codec.convert_to_registers(raw, _TYPES[register.type], "little" if little else "big")


def _value(register: Register, words: list[int]) -> float:
    little = register.word_order == "lo-first"
    raw = Codec.convert_from_registers(words, _TYPES[register.type], "little" if little else "big")
    assert isinstance(raw, int | float)
    return raw * register.scale


class MappedUnit:
    """The devices of no known vendor that share one unit id."""

    one_client = False

    def __init__(self, home: SimulatedHome, unit: int, wirings: Mapping[str, MappedRegisters]) -> None:
        self._home, self.units, self._wirings = home, (unit,), wirings
        # Holding and input registers are kept apart, so that a wrong function code shows.
        self._tables: dict[str, dict[int, int]] = {"holding": {}, "input": {}}
        for wiring in wirings.values():
            for register in (*wiring.read.values(), *(w for writes in wiring.write.values() for w in writes)):
                self._tables[getattr(register, "table", "holding")].update(dict.fromkeys(_span(register), 0))

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        table = "input" if function == READ_INPUT else "holding"
        asked = self._mapped(table, address, count)
        words = dict(self._tables[table])
        for name, wiring in self._wirings.items():
            for quantity, read in wiring.read.items():
                if read.table == table and read.address in asked:
                    if (value := self._home.readings(name).get(quantity)) is None:
                        raise Refusal(DEVICE_FAILURE)
                    words.update(zip(_span(read), _words(read, value), strict=True))
        return [words[a] for a in asked]

    def write(self, unit: int, function: int, address: int, words: Sequence[int]) -> None:
        self._tables["holding"].update(zip(self._mapped("holding", address, len(words)), words, strict=True))
        self._act(address)

    def _mapped(self, table: str, address: int, count: int) -> range:
        span = range(address, address + count)
        if any(a not in self._tables[table] for a in span):
            raise Refusal(BAD_ADDRESS)
        return span

    def _act(self, address: int) -> None:
        """The last write of an action sets it off, if all its constants are in place."""
        for name, wiring in self._wirings.items():
            # Most constants first: an action whose registers are all variables matches any write.
            ranked = sorted(
                wiring.write.items(), key=lambda item: -sum(isinstance(w.value, float) for w in item[1])
            )
            for action, writes in ranked:
                held = [(w, _value(w, [self._tables["holding"][a] for a in _span(w)])) for w in writes]
                constants = (
                    math.isclose(w.value, v, abs_tol=1e-6) for w, v in held if isinstance(w.value, float)
                )
                if writes and writes[-1].address == address and all(constants):
                    given = {w.value: value for w, value in held if isinstance(w.value, str)}
                    power = power_of(action, given.get("power_kw"), self._home.devices[name].accepts_kw())
                    self._home.command(name, power, self._home.now + given.get("valid_seconds", math.inf))
                    break


def _span(register: Register) -> range:
    return range(register.address, register.address + register.words)
