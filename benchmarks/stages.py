"""What each stage of `cpso` contributes, in a warm process."""

import argparse
import math
import time
from statistics import geometric_mean, mean

from benchmarks.cases import Case, add_arguments, find_cases
from benchmarks.machine import heading, pin, row
from hems.planner import cpso
from hems.planner.replay import replay

_VARIANTS = {
    "Rounding alone": (False, False),
    "With swarms": (True, False),
    "With branching, no swarms": (False, True),
    "With both (the default)": (True, True),
}


def measure(case: Case, swarms: bool, branching: bool, runs: int) -> tuple[float, float, str]:
    """Regret, processor seconds, and the stage that found the plan."""
    seconds = math.inf
    for _ in range(runs):
        problem, began = case.problem(), time.process_time()
        found = cpso.solve(problem, 0, math.inf, swarms=swarms, branching=branching)
        seconds = min(seconds, time.process_time() - began)
    return case.regret(float(replay(problem, found.powers).objective)), seconds, found.stage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    args = parser.parse_args()
    print(pin())
    cases = find_cases(args.cases)
    times = "CPU s, geometric mean", "Longest CPU s"
    heading(f"{len(cases)} cases", "Mean regret %", "Worst regret %", *times, "Over 0.5 %", "Plans found by")
    for name, (swarms, branching) in _VARIANTS.items():
        regrets, seconds, stages = zip(
            *(measure(c, swarms, branching, args.runs) for c in cases), strict=True
        )
        figures = mean(regrets), max(regrets), geometric_mean(seconds), max(seconds)
        finders = ", ".join(f"{stage} {stages.count(stage)}" for stage in sorted(set(stages)))
        row(name, *(f"{figure:.3f}" for figure in figures), sum(r > 0.5 for r in regrets), finders)


if __name__ == "__main__":
    main()
