import json
import subprocess
import sys

import pytest
from pytest import approx

from benchmarks.papers import __main__ as command
from benchmarks.papers import solvers
from benchmarks.papers.homes import FOLDER, NAMES, home, planned
from hems.planner.heuristics import HEURISTICS, trial
from tests.conftest import ROOT


@pytest.mark.parametrize("name", NAMES)
def test_hems_plans_a_papers_home_alike_from_another_midnight(name):
    options = ["--config", FOLDER / f"{name}.yaml", "--start", "2031-07-06T00:00:00+00:00", "--json"]
    run = subprocess.run([sys.executable, "-m", "hems", "plan", *options], cwd=ROOT, capture_output=True)
    assert run.returncode == 0, run.stderr
    made = json.loads(run.stdout)
    assert (made["status"], made["cost"]) == ("ok", approx(planned(home(name)).cost, abs=1e-4))


@pytest.mark.parametrize("name", NAMES)
def test_cpso_is_near_milp_and_as_good_as_each_of_the_papers_solvers(name, monkeypatch):
    monkeypatch.setattr(trial, "WORK", 1_000_000)
    regret = solvers.regrets(name)
    assert abs(regret["cpso"]) <= 0.5
    assert regret["cpso"] <= min(regret[solver] for solver in HEURISTICS) + 0.01


def test_the_comparison_names_each_solver_that_beats_cpso():
    regret = dict.fromkeys(HEURISTICS, 2.0) | {"cpso": 0.6, "iwo": 0.1, "pso": 0.595}
    assert list(solvers.ahead_of_cpso(regret)) == ["milp", "iwo"]


def test_a_plan_that_misses_a_must_is_refused():
    with pytest.raises(RuntimeError, match="import limit"):
        planned(home("ahmadi", {"grid": {"import_limit_kw": 0}, "devices": {"cell": None}}))


def test_the_command_prints_only_the_named_paper_with_its_figures(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["papers", "ahmadi"])
    command.main()
    printed = capsys.readouterr().out
    assert printed.count("## ") == 1
    assert f"Cost $: {planned(home('ahmadi')).cost:.3f} (65.478)" in printed


def test_the_command_refuses_an_unknown_paper(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["papers", "pedrassa"])
    with pytest.raises(SystemExit):
        command.main()
    assert "'pedrassa' is unknown; choose from pedrasa" in capsys.readouterr().err
