"""`hems plan`."""

import json
from typing import Annotated

import typer

from hems.cli.options import AsJson, ConfigPath, moment


def plan(
    config: ConfigPath,
    start: Annotated[
        str | None, typer.Option(metavar="ISO", help="When the plan starts. By default, now.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of the config's solver.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the config's seed.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make one plan from the config's states. Touches no device."""
    from hems.analysis.oneshot import plan_once
    from hems.config.load import load_config

    home = load_config(config).planned_with(solver, seed)
    made = plan_once(home, None if start is None else moment(start, "--start", home.site.zone))
    if as_json:
        print(json.dumps(made.to_json()))
    else:
        from hems.cli.plan_view import show

        show(made, home.site.currency)
