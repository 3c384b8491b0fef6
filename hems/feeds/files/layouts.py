"""What is known about the downloads of particular portals, beyond what they say themselves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hems.feeds.files.options import DateOrder, DecimalMark, Edge
from hems.feeds.files.text import plain


@dataclass(frozen=True)
class Layout:
    name: str = ""
    signs: tuple[str, ...] = ()
    """Patterns that each begin one of the header's names."""
    column: str | None = None
    """A pattern for the column that is meant, where the others only accompany it."""
    time_column: str | None = None
    entity_column: str | None = None
    stamps: Edge | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    states: bool = False
    """Rows are a sensor's changes of state, without a unit."""
    fills_skipped_hour: bool = False


LAYOUTS = (
    Layout(
        "Home Assistant history",
        ("entity.id$", "state$", "last.(changed|updated)$"),
        column="state$",
        time_column="last.(changed|updated)$",
        entity_column="entity.id$",
        states=True,
    ),
    Layout(
        "ENTSO-E",
        (r"mtu\b",),
        column="day.ahead",
        time_column="mtu",
        date_order="dmy",
        fills_skipped_hour=True,
    ),
    Layout("SMARD", ("datum.von$", "datum.bis$"), date_order="dmy", decimal="comma"),
    Layout("Netz NÖ", ("messzeitpunkt$",), stamps="end", date_order="dmy", decimal="comma"),
    Layout(
        "Octopus Energy", (r"consumption.\(?kwh", "start$", "end$"), column="consumption", date_order="dmy"
    ),
)


def recognise(names: Sequence[str]) -> Layout:
    """The layout with this header, or else one that assumes nothing."""
    fitting = (each for each in LAYOUTS if all(matching(sign, names) for sign in each.signs))
    return next(fitting, Layout())


def matching(pattern: str | None, names: Sequence[str]) -> list[int]:
    return [place for place, name in enumerate(names) if pattern and re.match(pattern, plain(name))]
