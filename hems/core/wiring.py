"""How the config says where a device is, and which topics or registers mean what."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from hems.core.errors import suggest
from hems.core.schema import BadKey, Number, Port, Positive, Section, Whole

Quantity = Literal["power_kw", "soc_percent", "temperature_c", "plugged"]
Action = Literal["power", "draw", "supply", "off", "auto"]
Variable = Literal["power_kw", "valid_seconds"]
RegisterType = Literal["u16", "i16", "u32", "i32", "f32"]


def _topic(text: str) -> str:
    if not text or len(text) > 512 or not text.isprintable() or set(text) & set("+#"):
        raise ValueError(f"{text!r} is no MQTT topic; write it out in full, without + or #")
    return text


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("a scale of 0 loses the value; use 0.001 for watts, or -0.001 to reverse the sign")
    return value


def _placeholders(payload: str) -> str:
    for name in re.findall(r"\{(\w+)\}", payload):
        if name not in get_args(Variable):
            raise ValueError(f"{{{name}}} is unknown; {suggest(name, get_args(Variable))}")
    return payload


Topic = Annotated[str, AfterValidator(_topic)]
Scale = Annotated[Number, AfterValidator(_not_zero)]


class Wiring(Section):
    """What every driver has."""

    max_age_seconds: Positive | None = None
    """A reading older than this is unknown. By default 60, or three control intervals if that is more."""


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


class Register(Section):
    """A number in a Modbus device."""

    address: Annotated[Whole, Field(ge=0, le=65535)]
    """The zero-based address on the wire."""
    type: RegisterType = "u16"
    """How the number is stored."""
    word_order: Literal["hi-first", "lo-first"] = "hi-first"
    """The order of the two registers of a 32-bit number."""
    scale: Scale = 1
    """What one unit of the register is in hems's unit and sign: 0.001 for watts."""

    @property
    def words(self) -> int:
        return int(self.type[1:]) // 16


class RegisterRead(Register):
    """A register to read."""

    table: Literal["holding", "input"] = "holding"
    """Holding registers (function 3) or input registers (function 4)."""


class RegisterWrite(Register):
    """A holding register to write."""

    value: Variable | Number
    """A constant, `power_kw` or `valid_seconds`."""


def _check_actions(actions: set[Action]) -> None:
    if actions and "auto" not in actions:
        raise BadKey("write", "it has no 'auto'; add what hands the device back to its own control")
    if actions and "power" not in actions and not ("off" in actions and actions & {"draw", "supply"}):
        raise BadKey("write", "it cannot set a power; add 'power', or 'off' with 'draw' or 'supply'")


class MappedTopics(Wiring):
    """A device with MQTT topics of its own."""

    profile: Literal["mqtt-map"]
    read: dict[Quantity, TopicRead] = Field(default_factory=dict)
    """Where each reading comes from."""
    write: dict[Action, list[TopicWrite]] = Field(default_factory=dict)
    """What to publish, in order, for each action."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_actions(set(self.write))
        return self


class MappedRegisters(Wiring):
    """A Modbus TCP device."""

    profile: Literal["modbus"]
    host: Annotated[str, Field(min_length=1)]
    """Its name or address. Devices behind one host and port share one connection."""
    port: Port = 502
    """Its TCP port."""
    unit: Annotated[Whole, Field(ge=0, le=255)] = 1
    """Its unit id."""
    read: dict[Quantity, RegisterRead] = Field(default_factory=dict)
    """Where each reading comes from."""
    write: dict[Action, list[RegisterWrite]] = Field(default_factory=dict)
    """What to write, in order, for each action."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_actions(set(self.write))
        return self


Driver = Annotated[OwnTopics | MappedTopics | MappedRegisters, Field(discriminator="profile")]
