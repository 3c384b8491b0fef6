"""The papers' own solvers. They share one encoding, are scored by the replay, and use no linear programme."""

from collections.abc import Mapping

from hems.config.sections import SolverName
from hems.planner.heuristics import cpso_classic, cuckoo, iwo, pso, strawberry
from hems.planner.heuristics.trial import solver
from hems.planner.solver import Solver

HEURISTICS: Mapping[SolverName, Solver] = {
    "cpso-classic": solver(cpso_classic.search, "swarms"),
    "pso": solver(pso.search, "swarm"),
    "iwo": solver(iwo.search, "weeds"),
    "cuckoo": solver(cuckoo.search, "nests"),
    "strawberry": solver(strawberry.search, "runners"),
}
