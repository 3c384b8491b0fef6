"""Devices on Modbus TCP. Each address has one connection and one thread, so a hang stalls no other."""

import logging
import math
import struct
from collections.abc import Callable, Sequence

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from hems.core.clock import Clock
from hems.core.command import RELEASE, Command
from hems.core.wiring.modbus import MappedRegisters, Register, RegisterRead
from hems.drivers.actions import Backoff, Sent, action_for
from hems.drivers.board import Board
from hems.drivers.worker import Worker

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every failed attempt; the board does not

_FORMATS = {"u16": ">H", "i16": ">h", "u32": ">I", "i32": ">i", "f32": ">f"}
_NO_VALUE = {"u16": 0xFFFF, "i16": -0x8000, "u32": 0xFFFFFFFF, "i32": -0x80000000}
_TIMEOUT_SECONDS = 2


class Refused(Exception):
    """The device answered with an exception, or the value cannot be sent."""


def decode(register: Register, words: Sequence[int]) -> float | None:
    """In hems's unit, or None for the pattern that means "no value"."""
    ordered = words if register.word_order == "hi-first" else words[::-1]
    (raw,) = struct.unpack(_FORMATS[register.type], struct.pack(f">{len(words)}H", *ordered))
    return None if raw == _NO_VALUE.get(register.type) else float(raw * register.scale)


def encode(register: Register, value: float) -> list[int]:
    raw = value / register.scale
    try:
        packed = struct.pack(_FORMATS[register.type], raw if register.type == "f32" else round(raw))
    except (struct.error, OverflowError):
        text = (
            f"{raw:g} does not fit register {register.address} as {register.type}; check its type and scale"
        )
        raise Refused(text) from None
    words = list(struct.unpack(f">{register.words}H", packed))
    return words if register.word_order == "hi-first" else words[::-1]


class Bus:
    def __init__(self, host: str, port: int, board: Board) -> None:
        # With retries, pymodbus sends an unanswered write again, and a slow device acts on each copy.
        self.client = ModbusTcpClient(host, port=port, timeout=_TIMEOUT_SECONDS, retries=0)
        self.devices: list[ModbusDevice] = []
        self._address, self._board = f"{host}:{port}", board
        self._poll_due = False
        self.worker = Worker(f"modbus {self._address}", self._serve)

    def poll(self) -> None:
        self._poll_due = True
        self.worker.ask()

    def close(self) -> None:
        self.worker.stop()
        self.client.close()

    def _serve(self) -> None:
        """Writes go before reads, and units that answer before those that cost a time-out each."""
        polling, self._poll_due = self._poll_due, False
        answering = [device for device in self.devices if device.connected]
        for device in answering:
            self._talk(device, device.write)
        for device in answering if polling else ():
            self._talk(device, device.read)
        silent = [device for device in self.devices if device not in answering and device.worth_trying()]
        for device in sorted(silent, key=lambda device: (device.silence.failures, not device.writes)):
            if self._talk(device, device.write) and polling and self._talk(device, device.read):
                self._talk(device, device.write)
            if any(other.connected and other.due() for other in answering):
                return  # `send` has asked for another run already

    def _talk(self, device: "ModbusDevice", request: Callable[[ModbusTcpClient], None]) -> bool:
        try:
            if not self.client.connect():
                raise ConnectionError("it cannot be reached")
            request(self.client)
        except (ModbusException, OSError, struct.error) as error:
            # A late reply would be taken for the answer to the next request, so start afresh.
            self.client.close()
            device.lost()
            self._board.fault(device.name, "connection", f"Modbus {self._address}: {error}")
            return False
        return True


class ModbusDevice:
    def __init__(
        self, name: str, wiring: MappedRegisters, bus: Bus, board: Board, clock: Clock, valid_seconds: float
    ) -> None:
        self.name, self._wiring, self._bus, self._board = name, wiring, bus, board
        self._clock, self._valid_seconds = clock, valid_seconds
        self._wanted: Sent | None = None
        self._last: Sent | None = None
        self.writes, self.reads, self.sent = bool(wiring.write), bool(wiring.read), 0
        self.connected = False
        self.silence, self._refusals = Backoff(30), Backoff(600)
        bus.devices.append(self)

    @property
    def released(self) -> bool:
        return self._last is not None and self._last.command.power_kw is None

    def send(self, command: Command) -> None:
        """Only the latest command is kept, so none can queue up behind a slow device."""
        self._wanted = Sent(command, self._clock.monotonic())
        if command is RELEASE:
            self.silence.until = self._refusals.until = -math.inf
        if self.due():
            self._bus.worker.ask()

    def lost(self) -> None:
        self.connected = False
        self.silence.fail(self._clock.monotonic())

    def worth_trying(self) -> bool:
        return self._clock.monotonic() >= self.silence.until

    def due(self) -> bool:
        """Registers may be flash: write on change, and otherwise only to renew the device's own timer."""
        wanted, last, now = self._wanted, self._last, self._clock.monotonic()
        if wanted is None or now - wanted.at > self._valid_seconds or now < self._refusals.until:
            return False
        if last is None or not last.stands_for(wanted.command):
            return True
        writes = self._wiring.write[action_for(wanted.command, self._wiring.write)[0]]
        timed = any(write.value == "valid_seconds" for write in writes)
        return timed and now - last.at >= self._valid_seconds / 3

    def write(self, client: ModbusTcpClient) -> None:
        wanted, now = self._wanted, self._clock.monotonic()
        if wanted is None or not self.due():
            return
        action, power_kw = action_for(wanted.command, self._wiring.write)
        variables = {"power_kw": power_kw, "valid_seconds": self._valid_seconds}
        try:
            # Encode everything first: half a command is worse than none.
            requests = [
                (w.address, encode(w, variables[w.value] if isinstance(w.value, str) else w.value))
                for w in self._wiring.write[action]
            ]
            self._last = None
            for address, words in requests:
                reply = client.write_registers(address, words, device_id=self._wiring.unit)
                if reply.isError():
                    raise Refused(
                        f"it refused a write to register {address} (exception {reply.exception_code})"
                    )
        except Refused as error:
            self._board.fault(self.name, "refused", str(error))
            self._refusals.fail(now)
            return
        self._refusals.reset()
        self._last = Sent(wanted.command, now)
        self.sent += 1

    def read(self, client: ModbusTcpClient) -> None:
        for quantity, register in self._wiring.read.items():
            try:
                self._board.put(self.name, quantity, self._value(client, register))
            except Refused as error:
                self._board.fault(self.name, "bad_reading", str(error))
        if self.silence.failures:  # it may have rebooted, so whatever it was told counts for nothing
            self._last = None
        self.connected = True
        self.silence.reset()

    def _value(self, client: ModbusTcpClient, register: RegisterRead) -> float:
        request = client.read_input_registers if register.table == "input" else client.read_holding_registers
        reply = request(register.address, count=register.words, device_id=self._wiring.unit)
        if reply.isError():
            raise Refused(
                f"it refused a read of register {register.address} (exception {reply.exception_code})"
            )
        if (value := decode(register, reply.registers)) is None:
            raise Refused(f"register {register.address} holds no value")
        return value
