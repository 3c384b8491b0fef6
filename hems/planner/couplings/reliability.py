"""reliability"""

from collections.abc import Mapping

from hems.core.arrays import Array
from hems.devices.base import Outcome
from hems.planner.couplings.base import Linear, Verdict
from hems.planner.problem import Problem


def impose(problem: Problem, linear: Linear) -> None:
    pass


def judge(problem: Problem, outcomes: Mapping[str, Outcome], grid_kw: Array) -> Verdict:
    return Verdict()
