"""`hems read`: show how a data file is understood."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hems.core.errors import InputError

if TYPE_CHECKING:
    from hems.feeds.files import DataFile

_SHOWN_AT_EACH_END = 5


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file.", readable=False)],
    column: Annotated[
        str | None, typer.Option(help="The column of values: its name or a unique prefix.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The zone of local times, such as Europe/Vienna.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every interval, as one JSON object.")
    ] = False,
    entity: Annotated[str | None, typer.Option(help="Which series, where the rows hold several.")] = None,
    time_column: Annotated[str | None, typer.Option(help="The column of times.")] = None,
    stamps: Annotated[str | None, typer.Option(metavar="start|end", help="What a row's time marks.")] = None,
    minutes: Annotated[float | None, typer.Option(help="How long each row lasts.")] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/03.")
    ] = None,
    skipped_hour: Annotated[
        str | None, typer.Option(metavar="refuse|drop", help="For values in the hour that spring skips.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The values' unit, such as W, kWh or EUR/MWh.")] = None,
    counter: Annotated[
        bool | None, typer.Option("--counter/--no-counter", help="Whether the values are a running total.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, such as cp1250.")] = None,
) -> None:
    """Show how a data file is understood."""
    from pydantic import ValidationError

    from hems.feeds.files import FileOptions, read_file

    given = {
        "column": column,
        "timezone": timezone,
        "entity": entity,
        "time_column": time_column,
        "stamps": stamps,
        "minutes": minutes,
        "date_order": date_order,
        "skipped_hour": skipped_hour,
        "unit": unit,
        "counter": counter,
        "decimal": decimal,
        "encoding": encoding,
    }
    try:
        options = FileOptions.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{flag}: {problem['msg'].removeprefix('Value error, ')}") from None
    data = read_file(file, options)
    typer.echo(_as_json(data) if as_json else _as_text(data))
    for note in data.notes:
        typer.echo(f"Note: {note}", err=True)


def _time(data: "DataFile", moment: float) -> str:
    return datetime.fromtimestamp(moment, data.zone).isoformat()


def _as_json(data: "DataFile") -> str:
    rows = data.intervals
    minutes = ((rows.end - rows.start) / 60).round(7).tolist()
    return json.dumps(
        {
            "unit": data.unit,
            "start": [_time(data, start) for start in rows.start.tolist()],
            "minutes": [int(length) if length.is_integer() else length for length in minutes],
            "values": rows.values.tolist(),
        }
    )


def _as_text(data: "DataFile") -> str:
    rows = data.intervals
    minutes = (rows.end - rows.start) / 60
    total = float(rows.values @ minutes)
    lengths = " to ".join(dict.fromkeys([f"{minutes.min():g}", f"{minutes.max():g}"]))
    facts = {
        "Layout": data.layout,
        "Column": data.column,
        "Unit": data.unit or "none stated",
        "From": _time(data, rows.start[0]),
        "To": _time(data, rows.end[-1]),
        "Intervals": f"{len(rows)} of {lengths} minutes",
        "Values": f"{rows.values.min():g} to {rows.values.max():g}, mean {total / minutes.sum():g}",
        "Energy": f"{total / 60:.3f} kWh" if data.unit == "kW" else "",
    }
    lines = [f"{name:<10} {fact}" for name, fact in facts.items() if fact]
    lines += ["", f"{'Start':<32} {'Minutes':>8} {'Value':>12}"]
    hidden = range(_SHOWN_AT_EACH_END, len(rows) - _SHOWN_AT_EACH_END)
    for row in range(len(rows)):
        if row not in hidden:
            lines.append(f"{_time(data, rows.start[row]):<32} {minutes[row]:>8g} {rows.values[row]:>12g}")
        elif row == hidden.start:
            lines.append("...")
    return "\n".join(lines)
