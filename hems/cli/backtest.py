"""`hems backtest`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hems.cli.options import AsJson, ConfigPath, day
from hems.core.errors import InputError, suggest


def backtest(
    config: ConfigPath,
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first local day.")],
    stop: Annotated[str, typer.Option("--to", metavar="DATE", help="The day after the last.")],
    policy: Annotated[list[str] | None, typer.Option(help="Only this policy; may be repeated.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML report with charts.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Replay measured days under hems and under simpler policies."""
    from rich.console import Console
    from rich.table import Table

    from hems.analysis import backtest as analysis
    from hems.analysis.policies import POLICIES
    from hems.analysis.report import page
    from hems.analysis.truth import Truth
    from hems.cli.progress import progress_bar
    from hems.config.load import load_config

    for name in policy or ():
        if name not in POLICIES:
            raise InputError(f"--policy: '{name}' is unknown; {suggest(name, POLICIES)}")
    truth = Truth.of(load_config(config), day(first, "--from"), day(stop, "--to"))
    if report:
        _claim(report)
    with progress_bar("Backtest") as progress:
        result = analysis.backtest(
            truth, [name for name in POLICIES if name in (policy or POLICIES)], progress
        )
    if report:
        report.write_text(page(result), encoding="utf-8")
    if as_json:
        print(json.dumps(result.to_json()))
        return
    period = "1 day" if result.days == 1 else f"{result.days} days"
    table = Table(f"{period}, {truth.config.site.currency}", box=None, pad_edge=False)
    for name in result.runs:
        table.add_column(name.replace("_", "\n"), justify="right")
    totals = [result.totals(name) for name in result.runs]
    for key, (title, form) in analysis.COLUMNS.items():
        table.add_row(title, *(f"{each[key]:{form}}" for each in totals))
    Console(markup=False, highlight=False, emoji=False).print(
        table, "", *result.notes(), result.verdict(), sep="\n"
    )


def _claim(report: Path) -> None:
    """Find out now, and not after minutes of work, that the report cannot be written."""
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: {report} would be overwritten with HTML; give a name that ends in .html")
    try:
        report.open("a").close()
    except OSError as error:
        raise InputError(f"--report: {report}: {error.strerror}; name a file in a writable folder") from None
