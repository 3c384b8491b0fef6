"""What a user can say about a file. Most files need none of it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from hems.core.schema import Positive, Section, ZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Edge = Literal["start", "end"]
Expect = Literal["power", "price", "other"]


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'; use one such as utf-8, utf-16 or cp1252") from None
    return name


_Name = Annotated[str, Field(min_length=1)]


class FileOptions(Section):
    """The keys beside `file`. The reader asks for one where the file leaves a doubt."""

    column: _Name | None = None
    """The column of values, where there are several: its name or a unique prefix, in any case."""
    entity: _Name | None = None
    """Which rows to take where a file stacks several series, such as a Home Assistant entity."""
    time_column: _Name | None = None
    """The column of times, where there are several."""
    timezone: ZoneName | None = None
    """The zone of times for which the file states none. By default the site's."""
    stamps: Edge | None = None
    """Whether a row's time marks the `start` or the `end` of its interval."""
    minutes: Annotated[Positive, Field(ge=0.01)] | None = None
    """How long each row lasts, in a file without end times. By default the step between the rows."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/2024."""
    skipped_hour: Literal["refuse", "drop"] | None = None
    """What to do with values in the hour that the clocks skip in spring. They suggest a wrong `timezone`."""
    unit: _Name | None = None
    """The values' unit, in place of the header's: `W`, `kW`, `Wh`, `kWh`, `EUR/MWh`, `ct/kWh` and so on."""
    counter: bool | None = None
    """True for a meter's running total, false for the energy of each interval."""
    decimal: DecimalMark | None = None
    """The decimal mark. The other mark then groups thousands."""
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    """The text encoding, such as `cp1250`. By default Unicode, or else Windows-1252."""
