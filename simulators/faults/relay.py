"""A TCP relay on loopback, which can refuse, fall silent, or answer for a Modbus device."""

import socket
import struct
import threading
from collections.abc import Mapping
from contextlib import suppress

Address = tuple[str, int]

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_READS = (3, 4)


class Relay:
    def __init__(self, listen: Address, target: Address, *, modbus: bool = False) -> None:
        self.refusing = self.silent = False
        self.exceptions: Mapping[int, int] = {}
        """The Modbus exception with which each of these units answers."""
        self.garbled: frozenset[int] = frozenset()
        """Units whose replies to reads are too short."""
        self.given_up = 0
        """How often a client hung up on the silence."""
        self._target, self._modbus = target, modbus
        self._open: set[socket.socket] = set()
        self._unanswered: set[socket.socket] = set()
        self._server = socket.create_server(listen)
        threading.Thread(target=self._accept, name="relay", daemon=True).start()

    @property
    def holding(self) -> bool:
        """Whether a client is waiting for an answer that will not come."""
        return bool(self._unanswered)

    def cut(self) -> None:
        for link in self._open.copy():
            _shut(link)
        self._unanswered.clear()
        self.given_up = 0

    def close(self) -> None:
        _shut(self._server)
        self._server.close()
        self.cut()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                threading.Thread(target=self._serve, args=(client,), name="relay", daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, suppress(OSError), socket.create_connection(self._target) as server:
            for link in (client, server):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._open.add(client)
            back = threading.Thread(target=self._replies, args=(server, client), name="relay", daemon=True)
            back.start()
            with suppress(OSError):
                self._requests(client, server)
            self.given_up += client in self._unanswered and self.silent
            self._unanswered.discard(client)
            self._open.discard(client)
            _shut(server)
            back.join()

    def _requests(self, client: socket.socket, server: socket.socket) -> None:
        while not self.refusing and (data := client.recv(65536)):
            if self.silent:
                self._unanswered.add(client)
            elif self._modbus and (reply := self._answer(data)):
                client.sendall(reply)
            else:
                server.sendall(data)

    def _replies(self, server: socket.socket, client: socket.socket) -> None:
        with suppress(OSError):
            while data := server.recv(65536):
                if not self.silent:
                    client.sendall(data)
        _shut(client)

    def _answer(self, request: bytes) -> bytes | None:
        if len(request) <= _HEADER.size:
            return None
        transaction, _, _, unit = _HEADER.unpack_from(request)
        function = request[_HEADER.size]
        if code := self.exceptions.get(unit):
            body = bytes([function | 0x80, code])
        elif unit in self.garbled and function in _READS:
            body = bytes([function, 0])
        else:
            return None
        return _HEADER.pack(transaction, 0, len(body) + 1, unit) + body


def _shut(link: socket.socket) -> None:
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
