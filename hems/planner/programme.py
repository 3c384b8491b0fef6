"""A model loaded into HiGHS: warm linear solves with some binaries fixed, and branch and bound."""

import time
from dataclasses import dataclass

import highspy
import numpy as np

from hems.core.arrays import Array
from hems.core.expr import Expr
from hems.core.model import Model

_OPTIMAL = highspy.HighsModelStatus.kOptimal
# How long linear solves may go on after the deadline, so that a plan in hand can be finished.
_GRACE_SECONDS = 2.0
_SETUP_ITERATIONS = 150  # loading and presolving a model takes about as long as these
_IDLE_ROWS = 1500  # what an iteration costs however small the model
# With a good plan to start from, HiGHS's own heuristics and its work on the bound mostly cost time.
_LEAN_BRANCHING: dict[str, bool | int | float] = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    # Keeping old cuts tripled the memory, to 60 MB for the demo home, and rarely gave a better plan.
    "mip_lp_age_limit": 1,
    "mip_pool_age_limit": 1,
    "mip_pool_soft_limit": 1,
}


@dataclass(frozen=True)
class Point:
    """A solution, and the plane through it that lies below the cost of any setting of the binaries."""

    value: float
    solution: Array
    slope: Array


@dataclass(frozen=True)
class Branched:
    solution: Array | None
    bound: float


class Programme:
    """Binaries are numbered in the order of `model.choices`."""

    def __init__(self, model: Model, top_price: float, deadline: float) -> None:
        self.model, self.deadline = model, deadline
        self.solves = 0
        self.work = 0
        """What branching has cost so far, in simplex iterations weighted by the size of the model."""
        self.binaries = np.concatenate([[], *(c.columns for c in model.choices)]).astype(np.int32)
        low, high = np.concatenate([[], *model.lows]), np.concatenate([[], *model.highs])
        self.low, self.high = low[self.binaries], high[self.binaries]
        self.cost, self.offset = _dense(model.costs, model.size)
        self.nudge, self.nudge_offset = _dense(model.nudges, model.size)
        # Scaled so that the smallest tie-break stays well above the solver's tolerance of 1e-7.
        self._scale = 10 / top_price
        self._nudged = False
        self._bounds = self.low, self.high
        self._lp = _linear_programme(model, self.cost * self._scale, low, high)
        self.rows = self._lp.num_row_
        self._highs = _solver(self._lp)
        self._highs.setOptionValue("presolve", "off")  # it costs more than it saves on these small models

    @property
    def out_of_time(self) -> bool:
        return time.perf_counter() > self.deadline

    def break_ties(self) -> None:
        """From now on, values include the model's nudges."""
        self._nudged = True
        columns = np.flatnonzero(self.nudge).astype(np.int32)
        self._highs.changeColsCost(len(columns), columns, (self.cost + self.nudge)[columns] * self._scale)

    def solve(self, fixed: Array | None = None) -> Point | None:
        """The best solution with binaries held at `fixed`, NaN for free; None if there is none."""
        self.solves += 1  # a refusal counts too, or budgets would never end
        low, high = self.low, self.high
        if fixed is not None:
            low, high = np.fmax(low, fixed), np.fmin(high, fixed)
            if (low > high).any():
                return None
        changed = np.flatnonzero((low != self._bounds[0]) | (high != self._bounds[1]))
        self._highs.changeColsBounds(len(changed), self.binaries[changed], low[changed], high[changed])
        self._bounds = low, high
        if not self._run():
            return None
        found = self._highs.getSolution()
        value = self._highs.getObjectiveValue() / self._scale + self.offset + self._nudged * self.nudge_offset
        slope = np.array(found.col_dual)[self.binaries] if len(self.binaries) else self.low
        return Point(value, np.array(found.col_value), slope / self._scale)

    def _run(self) -> bool:
        for _ in range(2):
            if (left := self.deadline + _GRACE_SECONDS - time.perf_counter()) <= 0:
                break
            # HiGHS counts its limit over all runs of one instance.
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left)
            self._highs.run()
            if (status := self._highs.getModelStatus()) in (_OPTIMAL, highspy.HighsModelStatus.kInfeasible):
                return status == _OPTIMAL
            self._highs.clearSolver()  # numerical trouble on a warm start: try once from cold
        return False

    def branch(
        self,
        gap: float,
        start: Array | None = None,
        patience: int | None = None,
        held: Array | None = None,
        *,
        lean: bool = False,
    ) -> Branched:
        """Branch and bound on the objective without nudges, down to an absolute `gap`.

        `patience` is that of `_Watch`. `held` fixes binaries, NaN for free; the bound is then theirs.
        """
        if self.out_of_time:
            return Branched(None, -np.inf)
        highs, size = _solver(self._lp), len(self.binaries)
        highs.changeColsIntegrality(size, self.binaries, np.ones(size, dtype=np.uint8))
        if held is not None:
            highs.changeColsBounds(size, self.binaries, np.fmax(self.low, held), np.fmin(self.high, held))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", gap * self._scale)
        highs.setOptionValue("time_limit", max(self.deadline - time.perf_counter(), 1e-3))
        if start is not None:
            given = highspy.HighsSolution()
            given.col_value = start.tolist()
            highs.setSolution(given)
        if lean:
            for option, value in _LEAN_BRANCHING.items():
                highs.setOptionValue(option, value)
        if patience is not None:
            watch = _Watch(patience, gap * self._scale)
            highs.cbMipInterrupt.subscribe(
                lambda event: event.interrupt(watch.enough(event.data_out.mip_primal_bound))
            )
        failed = highs.run() == highspy.HighsStatus.kError
        info = highs.getInfo()
        self.work += (max(info.simplex_iteration_count, 0) + _SETUP_ITERATIONS) * (self.rows + _IDLE_ROWS)
        if failed or not info.valid or info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Branched(None, -np.inf)
        bound = info.mip_dual_bound / self._scale + self.offset
        return Branched(np.array(highs.getSolution().col_value), bound)


@dataclass
class _Watch:
    """Ends branch and bound once it has a plan, and has gone `patience` checks without gaining `gain`.

    HiGHS checks about one and a half times for each node. A search that keeps gaining gets twice as long.
    """

    patience: int
    gain: float
    checks: int = 0
    gained_at: int = 0
    best: float = np.inf

    def enough(self, best: float) -> bool:
        self.checks += 1
        if best < self.best - self.gain:
            self.best, self.gained_at = best, self.checks
        return best < np.inf and self.checks > self.patience + min(self.gained_at, self.patience)


def _dense(terms: list[Expr], size: int) -> tuple[Array, float]:
    columns = np.concatenate([[], *(term.columns for term in terms)]).astype(np.intp)
    weights = np.concatenate([[], *(term.weights for term in terms)])
    return np.bincount(columns, weights, size).astype(float), sum(float(t.constant.sum()) for t in terms)


def _linear_programme(model: Model, cost: Array, low: Array, high: Array) -> highspy.HighsLp:
    exprs = [expr for expr, _, _ in model.constraints]
    firsts = np.cumsum([0, *map(len, exprs)])
    rows = np.concatenate([expr.rows + first for expr, first in zip(exprs, firsts, strict=False)])
    columns = np.concatenate([expr.columns for expr in exprs])
    # Entries for the same row and column add up.
    cells, cell = np.unique(columns * firsts[-1] + rows, return_inverse=True)
    weights = np.bincount(cell, np.concatenate([expr.weights for expr in exprs]))
    cells, weights = cells[weights != 0], weights[weights != 0]
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = model.size, int(firsts[-1])
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, low, high
    lp.row_lower_ = np.concatenate([low - expr.constant for expr, low, _ in model.constraints])
    lp.row_upper_ = np.concatenate([high - expr.constant for expr, _, high in model.constraints])
    lp.a_matrix_.start_ = np.searchsorted(cells // firsts[-1], np.arange(model.size + 1)).tolist()
    lp.a_matrix_.index_ = (cells % firsts[-1]).tolist()
    lp.a_matrix_.value_ = weights.tolist()
    return lp


def _solver(lp: highspy.HighsLp) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.passModel(lp)
    return highs
