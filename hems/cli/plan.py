"""`hems plan`."""

import json
from dataclasses import replace
from typing import Annotated

import typer

from hems.cli.options import AsJson, ConfigPath, moment
from hems.core.errors import InputError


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
    """Make one plan from the config's states, or from a dump. Touches no device."""
    from hems.analysis.oneshot import dumped_problem, plan_once
    from hems.config.load import load_config
    from hems.planner import planning

    if problem := dumped_problem(config):
        if start is not None:
            raise InputError("--start: a dump holds the values for its own start only; leave it out")
        home = problem.config.planned_with(solver, seed)
        made = planning.plan(replace(problem, config=home))
    else:
        home = load_config(config).planned_with(solver, seed)
        made = plan_once(home, None if start is None else moment(start, "--start", home.site.zone))
    if as_json:
        print(json.dumps(made.to_json()))
    else:
        from hems.cli.plan_view import show

        show(made, home.site.currency)
