"""A Modbus bus behind a pseudo-terminal, which stands in for a serial port. It has no baud rate or parity."""

import asyncio
import os
import tty
from contextlib import ExitStack, suppress
from pathlib import Path

from simulators.wires.loop import Loop
from simulators.wires.modbus_bus import WRITE_MANY, Bus

_SHORTEST = 8


def checksum(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc.to_bytes(2, "little")


class RtuServer:
    def __init__(self, loop: Loop, bus: Bus, link: Path) -> None:
        self._bus, self._heard = bus, b""
        with ExitStack() as stack:
            # The far end stays open here too: reads of ours would fail whenever no client had it.
            self._near, far = os.openpty()
            stack.callback(os.close, self._near)
            stack.callback(os.close, far)
            tty.setraw(far)
            os.set_blocking(self._near, False)
            link.symlink_to(os.ttyname(far))
            stack.callback(link.unlink, missing_ok=True)
            loop.run(self._listen())
            stack.callback(lambda: loop.run(self._stop()))
            self._undo = stack.pop_all()

    def close(self) -> None:
        self._undo.close()

    async def _listen(self) -> None:
        asyncio.get_running_loop().add_reader(self._near, self._hear)

    async def _stop(self) -> None:
        asyncio.get_running_loop().remove_reader(self._near)

    def _hear(self) -> None:
        with suppress(BlockingIOError):
            self._heard += os.read(self._near, 512)
            while frame := self._next_frame():
                if frame[0] in self._bus.units:  # on a serial line nobody answers for an absent unit
                    reply = frame[:1] + self._bus.answer(frame[0], frame[1:-2])
                    os.write(self._near, reply + checksum(reply))

    def _next_frame(self) -> bytes | None:
        """A pseudo-terminal keeps no pauses, so frames are found by their length and checksum."""
        heard = self._heard
        for start in range(len(heard) - _SHORTEST + 1):
            size = 9 + heard[start + 6] if heard[start + 1] == WRITE_MANY else _SHORTEST
            frame = heard[start : start + size]
            if len(frame) == size and checksum(frame[:-2]) == frame[-2:]:
                self._heard = heard[start + size :]
                return frame
        self._heard = heard[-256:]
        return None
