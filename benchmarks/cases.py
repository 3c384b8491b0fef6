"""The homes that benchmarks run on, and their optima."""

import argparse
import json
import time
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from hems.analysis.oneshot import look_ahead
from hems.config.home import Config
from hems.config.load import load_config
from hems.core.series import find_series
from hems.planner import milp
from hems.planner.problem import Problem
from hems.planner.replay import replay

_EXAMPLES = Path(__file__).parent.parent / "config"
_START = "2026-01-15T00:00:00+00:00"
_PROOF_SECONDS = 60


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    config: Config
    start: str = _START
    given_optimum: float | None = None

    @cached_property
    def _loaded(self) -> Problem:
        now = datetime.fromisoformat(self.start).timestamp()
        ahead, _ = look_ahead(self.config, now)
        return Problem(self.config, ahead.timeline, ahead.values, now=now)

    def problem(self) -> Problem:
        """A fresh one each time, so that no run profits from what another has cached."""
        return replace(self._loaded)

    @cached_property
    def optimum(self) -> float:
        if self.given_optimum is not None:
            return self.given_optimum
        problem, deadline = self.problem(), time.perf_counter() + _PROOF_SECONDS
        found = milp.solve(problem, 0, deadline)
        if time.perf_counter() > deadline:
            print(f"{self.name}: milp proved no optimum in {_PROOF_SECONDS} s; its best plan stands in")
        return float(replay(problem, found.powers).objective)

    def regret(self, objective: float) -> float:
        """In percent of the optimum, or of one unit of money if that is more."""
        return 100 * (objective - self.optimum) / max(abs(self.optimum), 1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "configs, folders with a home.yaml, or folders of either (default: the example homes)"
    parser.add_argument("cases", nargs="*", type=Path, default=[_EXAMPLES], help=text)
    parser.add_argument("--runs", type=int, default=3, help="each time is the best of so many runs")


def find_cases(paths: list[Path]) -> list[Case]:
    cases = []
    for path in (found for given in paths for found in _configs(given)):
        config = load_config(path)
        name = path.parent.name if path.name == "home.yaml" else path.stem
        if any(part.provider for key, spec in find_series(config) for _, part in spec.parts(key)):
            print(f"{name}: skipped, since its data come from a provider and would differ from run to run")
            continue
        beside = path.with_name("expected.json")
        expected = json.loads(beside.read_text()) if beside.exists() else {}
        cases.append(Case(name, path, config, expected.get("start", _START), expected.get("optimum")))
    if not cases:
        raise SystemExit(f"no case to run in {', '.join(map(str, paths))}")
    return cases


def _configs(path: Path) -> list[Path]:
    return [path] if path.is_file() else sorted([*path.glob("*.yaml"), *path.glob("*/home.yaml")])
