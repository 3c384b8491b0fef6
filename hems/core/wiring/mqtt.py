"""Which MQTT topics mean what."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from hems.core.errors import suggest
from hems.core.schema import Section
from hems.core.wiring.base import Action, Quantity, Scale, Variable, Wiring, check_actions


def _topic(text: str) -> str:
    if not text or len(text) > 512 or not text.isprintable() or set(text) & set("+#"):
        raise ValueError(f"{text!r} is no MQTT topic; write it out in full, without + or #")
    return text


def _placeholders(payload: str) -> str:
    for name in re.findall(r"\{(\w+)\}", payload):
        if name not in get_args(Variable):
            raise ValueError(f"{{{name}}} is unknown; {suggest(name, get_args(Variable))}")
    return payload


Topic = Annotated[str, AfterValidator(_topic)]


class OwnTopics(Wiring):
    """A device that speaks hems's own topics: `<prefix>/<device>/state` and `<prefix>/<device>/set`."""

    profile: Literal["mqtt"]


class TopicRead(Section):
    """Where a reading is published."""

    topic: Topic
    """The topic."""
    key: str | None = None
    """The path to the value in a JSON payload, such as `ENERGY.Power`. Leave it out for a bare value."""
    scale: Scale = 1
    """What one unit of the payload is in hems's unit and sign: 0.001 for watts."""


class TopicWrite(Section):
    """A message to publish."""

    topic: Topic
    """The topic."""
    payload: Annotated[str, AfterValidator(_placeholders)]
    """The text to send. `{power_kw}` and `{valid_seconds}` in it are replaced by numbers."""
    scale: Scale = 1
    """What one unit of the payload's `{power_kw}` is in kW: 0.001 sends watts."""


class MappedTopics(Wiring):
    """A device with MQTT topics of its own."""

    profile: Literal["mqtt-map"]
    read: dict[Quantity, TopicRead] = Field(default_factory=dict)
    """Where each reading comes from."""
    write: dict[Action, list[TopicWrite]] = Field(default_factory=dict)
    """What to publish, in order, for each action."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_actions(set(self.write))
        return self
