"""A Modbus bus behind a TCP port."""

import asyncio
import struct
from contextlib import suppress

from simulators.wires.loop import Loop
from simulators.wires.modbus_bus import Bus

_HEADER = struct.Struct(">HHHB")


class TcpServer:
    def __init__(self, loop: Loop, bus: Bus, host: str, port: int) -> None:
        self._loop, self._bus = loop, bus
        self._clients: set[asyncio.StreamWriter] = set()
        self._server = loop.run(asyncio.start_server(self._talk, host, port))

    def close(self) -> None:
        self._loop.run(self._stop())

    def hang_up(self) -> None:
        """Drop every client, as a device does when it restarts."""
        self._loop.run(self._hang_up())

    async def _stop(self) -> None:
        self._server.close()
        await self._hang_up()

    async def _hang_up(self) -> None:
        while self._clients:
            self._clients.pop().transport.abort()
        await asyncio.sleep(0)  # a transport closes its socket on the loop's next turn

    async def _talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            if self._bus.one_client and self._clients:
                return
            self._clients.add(writer)
            with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
                while True:
                    serial, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
                    if protocol or length < 2:
                        return
                    reply = self._bus.answer(unit, await reader.readexactly(length - 1))
                    writer.write(_HEADER.pack(serial, 0, len(reply) + 1, unit) + reply)
                    await writer.drain()
        finally:
            self._clients.discard(writer)
            writer.close()
