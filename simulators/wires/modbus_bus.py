"""The units behind one Modbus address, and the requests that they answer, whatever the framing."""

import struct
from collections.abc import Collection, Sequence
from typing import Protocol

READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, DEVICE_FAILURE, NO_SUCH_UNIT = 1, 2, 3, 4, 11
_MOST_READ, _MOST_WRITTEN = 125, 123


class Refusal(Exception):
    """Goes out as an exception reply."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class Responder(Protocol):
    @property
    def units(self) -> Collection[int]: ...

    @property
    def one_client(self) -> bool: ...

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]: ...

    def write(self, unit: int, function: int, address: int, words: Sequence[int]) -> None: ...


class Bus:
    def __init__(self, responders: Collection[Responder]) -> None:
        self.units = {unit: responder for responder in responders for unit in responder.units}
        self.one_client = any(responder.one_client for responder in responders)

    def answer(self, unit: int, request: bytes) -> bytes:
        """Both the request and the reply start at their function code."""
        function = request[0]
        try:
            return bytes([function]) + self._serve(unit, function, request[1:])
        except Refusal as refusal:
            return bytes([function | 0x80, refusal.code])

    def _serve(self, unit: int, function: int, data: bytes) -> bytes:
        if (responder := self.units.get(unit)) is None:
            raise Refusal(NO_SUCH_UNIT)
        if function not in (READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY):
            raise Refusal(BAD_FUNCTION)
        if len(data) < 4:
            raise Refusal(BAD_VALUE)
        address, number = struct.unpack_from(">HH", data)
        if function == WRITE_ONE:
            responder.write(unit, function, address, [number])
            return data[:4]
        if function == WRITE_MANY:
            if not 1 <= number <= _MOST_WRITTEN or len(data) != 5 + 2 * number:
                raise Refusal(BAD_VALUE)
            responder.write(unit, function, address, struct.unpack_from(f">{number}H", data, 5))
            return data[:4]
        if not 1 <= number <= _MOST_READ:
            raise Refusal(BAD_VALUE)
        return struct.pack(f">B{number}H", 2 * number, *responder.read(unit, function, address, number))
