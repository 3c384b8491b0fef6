"""The papers' homes, with changes, handed to the product's own planner."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from hems.analysis.oneshot import look_ahead, plan_once
from hems.config.home import Config
from hems.config.load import parse_config
from hems.core.plan import Plan
from hems.planner.problem import Problem

FOLDER = Path(__file__).parents[2] / "config" / "papers"
NAMES = ("pedrasa", "ahmadi", "khorramdel", "aslam")
START = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
"""Every day is the same in these homes, so any midnight would do."""

Changes = Mapping[str, Any]
"""A part of a config. Mappings are merged, other values replace, and None removes a key."""

_NO_HURRY: Changes = {"planner": {"time_limit_seconds": 600}}  # a busy machine must not change a result


def _merged(data: Changes, changes: Changes) -> dict[str, Any]:
    merged = dict(data)
    for key, value in changes.items():
        if value is None:
            del merged[key]
        elif isinstance(value, Mapping) and isinstance(data.get(key), Mapping):
            merged[key] = _merged(data[key], value)
        else:
            merged[key] = value
    return merged


def written(name: str) -> dict[str, Any]:
    return dict(YAML(typ="safe").load(FOLDER / f"{name}.yaml"))


def home(name: str, *changes: Changes) -> Config:
    data = written(name)
    for change in (_NO_HURRY, *changes):
        data = _merged(data, change)
    return parse_config(data)


def problem(config: Config) -> Problem:
    ahead, _ = look_ahead(config, START)
    return Problem(config, ahead.timeline, ahead.values)


def planned(config: Config, solver: str = "cpso") -> Plan:
    """A plan that misses a must is cheap for the wrong reason, so it gets no place in a table."""
    made = plan_once(config.planned_with(solver), START)
    if made.misses:
        raise RuntimeError(f"{solver} misses a must: {'; '.join(made.warnings)}")
    return made
