"""An embedded MQTT broker, so that the demo needs nothing installed."""

import logging
from typing import Any

from hems.core.errors import InputError
from simulators.wires.loop import Loop


class EmbeddedBroker:
    def __init__(self, loop: Loop, host: str, port: int) -> None:
        self._loop = loop
        self._broker = loop.run(_start(host, port))

    def close(self) -> None:
        self._loop.run(self._broker.shutdown())


async def _start(host: str, port: int) -> Any:
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise InputError(
            "the embedded broker is not installed; install hems with its extra, 'hems[sim]'"
        ) from None
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{host}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    return broker
