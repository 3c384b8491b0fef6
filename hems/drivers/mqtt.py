"""Devices on MQTT: with hems's own topics, or with topics that the config maps."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any, get_args

from hems.core.clock import Clock
from hems.core.command import RELEASE, Command
from hems.core.wiring import Quantity
from hems.core.wiring.mqtt import MappedTopics, TopicRead
from hems.drivers.actions import Sent, action_for
from hems.drivers.board import Board
from hems.drivers.broker import Broker

_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


def _number(value: Any, quantity: str) -> float:
    if quantity == "plugged" and str(value).strip().lower() in _WORDS:
        return _WORDS[str(value).strip().lower()]
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("it is no number")
    return float(value)


class TopicDevice(ABC):
    """A command is repeated three times within its validity, which also makes up for any that was lost."""

    def __init__(self, name: str, broker: Broker, board: Board, clock: Clock, valid_seconds: float) -> None:
        self._name, self._broker, self._board = name, broker, board
        self._clock, self._valid_seconds = clock, valid_seconds
        self._last: Sent | None = None
        self._connection = 0
        self.writes = self.reads = True
        self.sent = 0

    @property
    def connected(self) -> bool:
        return self._broker.connected

    @property
    def released(self) -> bool:
        return self._last is not None and self._last.command.power_kw is None

    def send(self, command: Command) -> None:
        now, last, connection = self._clock.monotonic(), self._last, self._broker.connections
        renewed = last and now - last.at < self._valid_seconds / 3 and self._connection == connection
        if last and renewed and last.stands_for(command) and command is not RELEASE:
            return
        if all(self._broker.publish(topic, payload) for topic, payload in self._messages(command)):
            self._last, self._connection = Sent(command, now), connection
            self.sent += 1

    @abstractmethod
    def _messages(self, command: Command) -> Iterator[tuple[str, str]]: ...


class OwnTopicsDevice(TopicDevice):
    def __init__(self, name: str, broker: Broker, board: Board, clock: Clock, valid_seconds: float) -> None:
        super().__init__(name, broker, board, clock, valid_seconds)
        broker.listen(f"{broker.prefix}/{name}/state", self._on_state)

    def _on_state(self, payload: bytes, retained: bool) -> None:
        try:
            state = json.loads(payload)
            given = {q: _number(state[q], q) for q in get_args(Quantity) if state.get(q) is not None}
        except (ValueError, AttributeError, OverflowError, RecursionError):
            self._board.fault(self._name, "bad_reading", f"{payload[:60]!r} is no JSON object of numbers")
            return
        for quantity, value in given.items():
            self._board.put(self._name, quantity, value, retained=retained)

    def _messages(self, command: Command) -> Iterator[tuple[str, str]]:
        message: dict[str, object] = {"mode": command.mode}
        if command.power_kw is not None:
            until = datetime.fromtimestamp(self._clock.now() + self._valid_seconds, UTC)
            message |= {"power_kw": command.power_kw, "valid_until": until.isoformat(timespec="seconds")}
        yield f"{self._broker.prefix}/{self._name}/set", json.dumps(message)


class MappedTopicsDevice(TopicDevice):
    def __init__(
        self,
        name: str,
        wiring: MappedTopics,
        broker: Broker,
        board: Board,
        clock: Clock,
        valid_seconds: float,
    ) -> None:
        super().__init__(name, broker, board, clock, valid_seconds)
        self._wiring, self.writes, self.reads = wiring, bool(wiring.write), bool(wiring.read)
        for quantity, read in wiring.read.items():
            broker.listen(read.topic, partial(self._on_value, quantity, read))

    def _on_value(self, quantity: str, read: TopicRead, payload: bytes, retained: bool) -> None:
        try:
            value: Any = payload.decode()
            if read.key:
                value = json.loads(value)
                for part in read.key.split("."):
                    value = value[int(part) if isinstance(value, list) else part]
            number = _number(value, quantity) * read.scale
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            wanted = f"number at '{read.key}'" if read.key else "number"
            self._board.fault(self._name, "bad_reading", f"{payload[:60]!r} on {read.topic} has no {wanted}")
            return
        self._board.put(self._name, quantity, number, retained=retained)

    def _messages(self, command: Command) -> Iterator[tuple[str, str]]:
        action, power_kw = action_for(command, self._wiring.write)
        for write in self._wiring.write[action]:
            payload = write.payload.replace("{power_kw}", f"{round(power_kw / write.scale, 4) + 0.0:.10g}")
            yield write.topic, payload.replace("{valid_seconds}", f"{self._valid_seconds:.0f}")
