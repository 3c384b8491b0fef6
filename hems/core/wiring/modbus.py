"""Which Modbus registers mean what."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hems.core.schema import Number, Port, Section, Whole
from hems.core.wiring.base import Action, Quantity, Scale, Variable, Wiring, check_actions

RegisterType = Literal["u16", "i16", "u32", "i32", "f32"]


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
        check_actions(set(self.write))
        return self
