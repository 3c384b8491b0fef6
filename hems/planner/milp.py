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
    bound, solution = root.value, None
    if model.choices:
        bill = float(replay(problem, formulation.powers(root.solution)).cost)
        branched = programme.branch(_GAP * max(abs(bill), 1))
        bound, solution = max(bound, branched.bound), branched.solution
    programme.break_ties()
    search, stage = Search(programme), "branching"
    if solution is not None:
        search.adopt(solution)
    else:  # nothing to branch on, or stopped before the first plan
        stage = "rounding" if model.choices else "relaxation"
        search.settle(search.free, model.choices)
    if not search.found:
        return Found(formulation.powers(search.snap(root.solution)), "relaxation", bound - model.error)
    solution = search.finish(problem.horizon.tie_break(300))
    return Found(formulation.powers(solution), stage, bound - model.error)
