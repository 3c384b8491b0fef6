"""Any topic on the home's MQTT broker that carries JSON."""

from typing import Annotated

from pydantic import AfterValidator

from hems.feeds.providers.mapped import Mapped


def _topic(topic: str) -> str:
    if not 0 < len(topic) <= 1000 or set(topic) & set("+#") or not topic.isprintable():
        raise ValueError("write one topic, without the wildcards + and #")
    return topic


class MqttTopic(Mapped):
    """Values from JSON messages on the broker under `mqtt`. Only the daemon hears them."""

    topic: Annotated[str, AfterValidator(_topic)]
    """The topic, without wildcards. Publish it retained, so that it is there at a first start."""
