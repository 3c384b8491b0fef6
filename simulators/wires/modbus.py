"""Simulated devices as Modbus TCP servers, with the registers that the config maps."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from pymodbus.client import ModbusTcpClient as Codec
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hems.core.wiring.modbus import MappedRegisters, Register
from simulators.home import SimulatedHome
from simulators.wires.loop import Loop
from simulators.wires.meaning import power_of

_TYPES = {
    "u16": Codec.DATATYPE.UINT16,
    "i16": Codec.DATATYPE.INT16,
    "u32": Codec.DATATYPE.UINT32,
    "i32": Codec.DATATYPE.INT32,
    "f32": Codec.DATATYPE.FLOAT32,
}
_READ_INPUT = 4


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


class ModbusServer:
    """Everything behind one host and port."""

    def __init__(self, loop: Loop, home: SimulatedHome, wirings: Mapping[str, MappedRegisters]) -> None:
        self._loop, self._home = loop, home
        self._units: defaultdict[int, dict[str, MappedRegisters]] = defaultdict(dict)
        for name, wiring in wirings.items():
            self._units[wiring.unit][name] = wiring
        self._written: defaultdict[tuple[int, int], int] = defaultdict(int)
        first = next(iter(wirings.values()))
        self._server = loop.run(self._start(first.host, first.port))

    async def _start(self, host: str, port: int) -> ModbusTcpServer:
        server = ModbusTcpServer([self._device(unit) for unit in self._units], address=(host, port))
        await server.serve_forever(background=True)
        return server

    def close(self) -> None:
        self._loop.run(self._server.shutdown())

    def _device(self, unit: int) -> SimDevice:
        """Holding and input registers are kept apart, so that a wrong function code shows."""
        tables: dict[str, set[int]] = {"holding": set(), "input": set()}
        for wiring in self._units[unit].values():
            for register in (*wiring.read.values(), *(w for writes in wiring.write.values() for w in writes)):
                tables[getattr(register, "table", "holding")].update(_span(register))
        holding, inputs = (
            [SimData(address, values=0, datatype=DataType.REGISTERS) for address in sorted(addresses)]
            or [SimData(0, datatype=DataType.INVALID)]
            for addresses in tables.values()
        )
        coils, discrete = ([SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2))
        return SimDevice(unit, simdata=(coils, discrete, holding, inputs), action=partial(self._access, unit))

    async def _access(
        self,
        unit: int,
        function: int,
        start: int,
        address: int,
        count: int,
        registers: list[int],
        values: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if values is not None:
            self._written.update(((unit, address + offset), word) for offset, word in enumerate(values))
            self._act(unit, address)
            return None
        table = "input" if function == _READ_INPUT else "holding"
        for name, wiring in self._units[unit].items():
            for quantity, read in wiring.read.items():
                if read.table == table and address <= read.address < address + count:
                    if (value := self._home.readings(name).get(quantity)) is None:
                        return ExcCodes.DEVICE_FAILURE
                    registers[read.address - start : read.address - start + read.words] = _words(read, value)
        return None

    def _act(self, unit: int, address: int) -> None:
        """The last write of an action sets it off, if all its constants are in place."""
        for name, wiring in self._units[unit].items():
            # Most constants first: an action whose registers are all variables matches any write.
            ranked = sorted(
                wiring.write.items(), key=lambda item: -sum(isinstance(w.value, float) for w in item[1])
            )
            for action, writes in ranked:
                held = [(w, _value(w, [self._written[unit, a] for a in _span(w)])) for w in writes]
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
