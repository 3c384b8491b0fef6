"""Options that several commands share."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from hems.core.errors import InputError

ConfigPath = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The home's config.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def day(text: str, flag: str) -> date:
    try:
        if not 1971 <= (parsed := date.fromisoformat(text)).year <= 2200:
            raise ValueError
    except ValueError:
        raise InputError(f"{flag}: '{text}' is no date; write it like 2025-01-31") from None
    return parsed


def moment(text: str, flag: str, zone: ZoneInfo) -> float:
    """An ISO 8601 time as Unix seconds. Without an offset it is local to `zone`."""
    try:
        parsed = datetime.fromisoformat(text)
        if not 1971 <= parsed.year <= 2200:
            raise ValueError
    except ValueError:
        raise InputError(f"{flag}: '{text}' is no time; write it like 2026-01-17T06:00:00+01:00") from None
    return parsed.replace(tzinfo=parsed.tzinfo or zone).timestamp()
