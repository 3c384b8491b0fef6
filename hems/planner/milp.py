"""Branch and bound alone, on the same model as `cpso`. Slower, and the yardstick for the other solvers."""

from hems.planner.formulation import formulate
from hems.planner.problem import Problem
from hems.planner.programme import Programme
from hems.planner.replay import replay
from hems.planner.search import Search
from hems.planner.solver import Found, NoSolution

_GAP = 1e-4


def solve(problem: Problem, seed: int, deadline: float) -> Found:
    formulation = formulate(problem)
    model = formulation.model
    programme = Programme(model, problem.horizon.top_price, deadline)
    if (root := programme.solve()) is None:
        raise NoSolution
    bound, solutions = root.value, []
    if model.choices:
        bill = float(replay(problem, formulation.powers(root.solution)).cost)
        branched = programme.branch(_GAP * max(abs(bill), 1))
        bound = max(bound, branched.bound)
        solutions = [] if branched.solution is None else [branched.solution]
    programme.break_ties()
    search, stage = Search(programme), "branching"
    for solution in solutions:
        setting = search.read(solution, model.choices)
        search.offer(setting, search.solve(setting))
    if not solutions:  # nothing to branch on, or stopped before the first plan
        stage = "rounding" if model.choices else "relaxation"
        search.settle(search.free, model.choices)
    if not search.found:
        return Found(formulation.powers(search.snap(root.solution)), "relaxation", bound - model.error)
    search.keep_previous()
    search.tidy(problem.horizon.tie_break(300))
    return Found(formulation.powers(search.best.solution), stage, bound - model.error)
