"""Simulated devices on MQTT, with hems's own topics or mapped ones."""

import json
import math
import re
import socket
import threading
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from hems.config.home import GRID
from hems.config.sections import Mqtt
from hems.core.wiring import Action
from hems.core.wiring.mqtt import MappedTopics, OwnTopics, TopicWrite
from simulators.home import SimulatedHome
from simulators.wires.meaning import power_of


class MqttDevices:
    def __init__(self, home: SimulatedHome, settings: Mqtt) -> None:
        self._home, self._prefix = home, settings.prefix
        self.sent = self.received = 0
        self.silent: set[str] = set()
        """For tests: devices that have stopped publishing."""
        self.ready = threading.Event()
        self._wirings = {n: d for n, d in home.config.drivers() if isinstance(d, OwnTopics | MappedTopics)}
        self._listeners: defaultdict[str, list[Callable[[str], None]]] = defaultdict(list)
        self._last_payloads: dict[str, str] = {}
        for name, wiring in self._wirings.items():
            if isinstance(wiring, MappedTopics):
                for action, writes in wiring.write.items():
                    for write in writes[:-1]:
                        self._listeners.setdefault(write.topic, [])
                    if writes:
                        self._listeners[writes[-1].topic].append(
                            partial(self._on_mapped, name, action, writes)
                        )
            elif name != GRID:
                self._listeners[f"{self._prefix}/{name}/set"].append(partial(self._on_own, name))
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if settings.username is not None:
            client.username_pw_set(settings.username, settings.plain_password)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_subscribe = lambda *_: self.ready.set()
        client.on_disconnect = lambda *_: self.ready.clear()
        client.reconnect_delay_set(1, 2)
        client.connect_async(settings.host, settings.port)
        client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self) -> None:
        for name, wiring in self._wirings.items():
            if name in self.silent:
                continue
            readings = self._home.readings(name)
            own = {f"{self._prefix}/{name}/state": readings}
            for topic, payload in (
                own if isinstance(wiring, OwnTopics) else _payloads(wiring, readings)
            ).items():
                self.sent += not self._client.publish(topic, json.dumps(payload)).rc

    def _on_connect(self, client: Client, *_: Any) -> None:
        if isinstance(link := client.socket(), socket.socket):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._listeners:
            client.subscribe([(topic, 0) for topic in self._listeners])
        else:
            self.ready.set()

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        self._last_payloads[message.topic] = payload = message.payload.decode(errors="replace")
        for listener in self._listeners[message.topic]:
            listener(payload)
        self.received += 1

    def _on_own(self, name: str, payload: str) -> None:
        try:
            message = json.loads(payload)
            if message["mode"] == "auto":
                self._home.command(name, None)
            else:
                until = datetime.fromisoformat(message["valid_until"]).timestamp()
                self._home.command(name, float(message["power_kw"]), until)
        except (ValueError, LookupError, TypeError):
            self._home.devices[name].violate(f"got a malformed command: {payload[:80]!r}")

    def _on_mapped(self, name: str, action: Action, writes: list[TopicWrite], payload: str) -> None:
        """The last message of an action sets it off, if the ones before it were the last on their topics."""
        size, seconds = None, math.inf
        for write in {write.topic: write for write in writes}.values():
            pattern = re.sub(
                r"\\{(power_kw|valid_seconds)\\}", r"(?P<\1>-?[0-9.]+)", re.escape(write.payload)
            )
            if not (match := re.fullmatch(pattern, self._last_payloads.get(write.topic, ""))):
                return
            if "power_kw" in (found := match.groupdict()):
                size = float(found["power_kw"]) * write.scale
            seconds = float(found.get("valid_seconds", seconds))
        device = self._home.devices[name]
        self._home.command(name, power_of(action, size, device.accepts_kw()), self._home.now + seconds)


def _payloads(wiring: MappedTopics, readings: dict[str, float]) -> dict[str, Any]:
    payloads: dict[str, Any] = {}
    for quantity, read in wiring.read.items():
        if quantity in readings:
            node, (*path, last) = payloads, [read.topic, *(read.key.split(".") if read.key else [])]
            for part in path:
                node = node.setdefault(part, {})
            node[last] = round(readings[quantity] / read.scale, 4)
    return payloads
