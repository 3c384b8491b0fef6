"""Bad MQTT messages, sent on a device's own topics."""

import json
import math
from itertools import cycle
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from hems.config.home import Config
from hems.core.wiring import MappedTopics

POISON = 77.125
"""What oversized and stale messages report. It is plausible, so that only their form gives them away."""

_GARBAGE = (b"\xff\xfe\x00", b"", b"[" * 5000, b'{"power_kw": "high"}', b"null", b'{"power_kw": 1e999}')


class Impostor:
    def __init__(self, config: Config) -> None:
        assert config.mqtt
        self._config, self._settings, self._garbage = config, config.mqtt, cycle(_GARBAGE)

    def send(self, name: str, kind: str) -> int:
        """Returns the number of messages. The kind `cleared` removes what `stale` has left on the broker."""
        messages = {}
        for topic, state in self._states(name, math.nan if kind == "nan" else POISON).items():
            text = json.dumps(state).encode()
            messages[topic] = {
                "garbage": next(self._garbage),
                "oversized": text + b" " * 300_000,
                "cleared": b"",
            }.get(kind, text)
        client = Client(CallbackAPIVersion.VERSION2)
        if self._settings.username is not None:
            client.username_pw_set(self._settings.username, self._settings.plain_password)
        try:
            client.connect(self._settings.host, self._settings.port)
        except OSError:  # the broker is down as well
            return 0
        for topic, payload in messages.items():
            sent = client.publish(topic, payload, qos=1, retain=kind in ("stale", "cleared"))
            while not sent.rc and not sent.is_published() and not client.loop(0.1):
                pass
        client.disconnect()
        return len(messages)

    def _states(self, name: str, value: float) -> dict[str, Any]:
        wiring = dict(self._config.drivers())[name]
        if not isinstance(wiring, MappedTopics):
            return {f"{self._settings.prefix}/{name}/state": {"power_kw": value}}
        states = {}
        for read in wiring.read.values():
            state: Any = value / read.scale
            for part in reversed(read.key.split(".") if read.key else []):
                state = {part: state}
            states[read.topic] = state
        return states
