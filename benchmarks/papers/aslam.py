"""The three cases of Aslam et al. (2018), Table 5."""

from benchmarks.machine import heading, row
from benchmarks.papers.bill import Bill
from benchmarks.papers.homes import Changes, home, planned, problem
from hems.config.home import Config
from hems.core.plan import Plan
from hems.planner.replay import Replay, replay

_NO_MICROGRID: Changes = {"devices": {"turbine": None, "solar": None, "battery": None}}
_CAR_ON_ARRIVAL: Changes = {"devices": {"car": {"window": {"from": "18:00", "to": "24:00"}}}}

# The cost of imports in cents, the saving in percent, earnings in cents, and the peak-to-average ratio.
_PAPER = {
    (1, "none"): (766, 0, 0, 3.99),
    (2, "strawberry"): (562.02, 26.63, 0, 3.63),
    (2, "cuckoo"): (487.43, 36.42, 0, 2.29),
    (3, "strawberry"): (335.74, 56.26, 173.39, 3.12),
    (3, "cuckoo"): (284.70, 62.83, 249.39, 1.98),
}


def unscheduled() -> Replay:
    """Case 1: each appliance starts at the earliest time of Table 1."""
    task = problem(home("aslam", _NO_MICROGRID, _CAR_ON_ARRIVAL))
    return replay(task, {name: unit.unplanned() for name, unit in task.units.items()})


def scheduled(case: int) -> Config:
    return {2: home("aslam", _NO_MICROGRID), 3: home("aslam")}[case]


def report() -> None:
    prices, blind = problem(home("aslam")).horizon, unscheduled()

    def show(case: int, solver: str, day: Plan | Replay) -> None:
        bill = Bill.of(day)
        bought, sold = float(bill.import_kw @ prices.buy), float(bill.export_kw @ prices.sell)
        ours = (100 * bought, 100 * (1 - bought / float(blind.cost)), 100 * sold, bill.peak_to_average)
        cells = [f"{value:z.{digits}f}" for value, digits in zip(ours, (0, 1, 0, 2), strict=True)]
        if paper := _PAPER.get((case, solver)):
            cells = [f"{cell} ({theirs:g})" for cell, theirs in zip(cells, paper, strict=True)]
        row(case, solver, *cells, f"{100 * bill.cost:.1f}", f"{100 * float(day.objective):.1f}")

    heading("Case", "Solver", "Imports ¢", "Saving %", "Earnings ¢", "PAR", "Net cost ¢", "Objective ¢")
    show(1, "none", blind)
    for case in (2, 3):
        for solver in ("strawberry", "cuckoo", "milp"):
            show(case, solver, planned(scheduled(case), solver))
