"""One plan without a daemon, from the config's states."""

import time
from dataclasses import replace

from hems.config.home import Config
from hems.core.plan import Plan
from hems.feeds.sources import Sources
from hems.forecast.outlook import Outlook
from hems.planner.planning import plan
from hems.planner.problem import Problem


def look_ahead(config: Config, now: float) -> tuple[Outlook, list[str]]:
    """The config's series from `now` on, and what the user should know about them."""
    sources, timeline = Sources(config), config.timeline(now)
    sources.check_files_cover(timeline)
    sources.refresh(now)
    ahead = sources.outlook(timeline)
    return ahead, [*ahead.warnings(), *sources.remarks()]


def plan_once(config: Config, start: float | None = None) -> Plan:
    """The plan starts with the slot that holds `start`."""
    now = time.time() if start is None else start
    ahead, warnings = look_ahead(config, now)
    made = plan(Problem(config, ahead.timeline, ahead.values, now=now))
    return replace(made, warnings=(*made.warnings, *warnings), estimated=ahead.estimated)
