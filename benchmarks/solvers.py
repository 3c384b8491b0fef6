"""Regret and time of the solvers, and of EMHASS, each plan in a cold process."""

import argparse
import sys
from pathlib import Path
from statistics import geometric_mean, mean

from benchmarks.cases import Case, add_arguments, find_cases
from benchmarks.emhass import Peer, can_model
from benchmarks.machine import heading, pin, row, timed
from hems.planner.planning import SOLVERS

_USUAL = ("cpso", "milp")  # the papers' solvers take seconds for each plan

Figures = tuple[float, float, float]
"""Regret in percent, seconds to solve, and seconds for the whole process."""


def measure(case: Case, solver: str, runs: int) -> Figures:
    options = ["--config", str(case.path), "--start", case.start, "--solver", solver, "--json"]
    results = [timed([sys.executable, "-m", "hems", "plan", *options]) for _ in range(runs)]
    return (
        max(case.regret(plan["objective"]) for plan, _ in results),
        min(plan["solve_seconds"] for plan, _ in results),
        min(seconds for _, seconds in results),
    )


def summarise(table: dict[str, dict[str, Figures]]) -> None:
    heading(
        "Solver", "Cases", "Mean regret %", "Worst regret %", "Solve s, geometric mean", "Longest solve s"
    )
    for solver, results in table.items():
        regrets, solves, _ = zip(*results.values(), strict=True)
        figures = mean(regrets), max(regrets), geometric_mean(solves), max(solves)
        row(solver, len(results), *(f"{figure:.3f}" for figure in figures))
    if peer := table.pop("EMHASS", None):
        heading(f"Times faster than EMHASS on {', '.join(peer)}", "Solve", "Process")
        for solver, results in table.items():
            ratios = (geometric_mean(peer[name][k] / results[name][k] for name in peer) for k in (1, 2))
            row(solver, *(f"{ratio:.1f}" for ratio in ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--solver", action="append", choices=list(SOLVERS), help="by default, cpso and milp")
    parser.add_argument("--referee", type=Path, default=Path("../shared/referee"), help="has emhass_peer.py")
    environment = Path.home() / ".cache" / "hems" / "emhass"
    parser.add_argument("--emhass", type=Path, default=environment, help="its environment; made if missing")
    parser.add_argument("--no-emhass", action="store_true")
    args = parser.parse_args()
    print(pin())
    cases = find_cases(args.cases)
    shared = [] if args.no_emhass else [case.name for case in cases if can_model(case)]
    if not shared and not args.no_emhass:
        print("EMHASS: skipped, since its adapter can model none of these cases")
    peer = Peer.prepare(args.emhass, args.referee) if shared else None
    table: dict[str, dict[str, Figures]] = {}
    heading("Case", "Solver", "Regret %", "Solve s", "Process s")
    for case in cases:
        results: dict[str, Figures] = {name: measure(case, name, args.runs) for name in args.solver or _USUAL}
        if peer and case.name in shared and (figures := peer.measure(case, args.runs)):
            results["EMHASS"] = figures
        for solver, figures in results.items():
            table.setdefault(solver, {})[case.name] = figures
            row(case.name, solver, *(f"{figure:.3f}" for figure in figures))
    summarise(table)


if __name__ == "__main__":
    main()
