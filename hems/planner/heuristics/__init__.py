"""The papers' own solvers."""

from collections.abc import Mapping

from hems.config.sections import SolverName
from hems.planner.solver import Solver

HEURISTICS: Mapping[SolverName, Solver] = {}
