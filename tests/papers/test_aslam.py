import pytest
from pytest import approx

from benchmarks.papers.aslam import scheduled, unscheduled
from benchmarks.papers.bill import Bill
from benchmarks.papers.homes import planned
from hems.planner.heuristics import trial


@pytest.mark.parametrize("solver", ["milp", "cuckoo", "strawberry"])
def test_scheduling_cuts_the_cost_and_the_microgrid_cuts_it_further(solver, monkeypatch):
    monkeypatch.setattr(trial, "WORK", 2_000_000)
    second, third = (planned(scheduled(case), solver) for case in (2, 3))
    bought = Bill.of(third).import_kw @ third.buy
    assert third.cost < bought < second.cost < unscheduled().cost


def test_scheduling_moves_table_ones_energy_and_saves_none():
    days = unscheduled(), planned(scheduled(2))
    assert [day.grid_kw.sum() for day in days] == approx([43.24] * 2)


def test_the_oven_sets_the_peak_so_only_the_microgrid_lowers_the_ratio():
    # The paper's 2.29 in case 2 would need a peak of 4.1 kW, and its oven alone draws 5.
    first, second, third = map(Bill.of, (unscheduled(), planned(scheduled(2)), planned(scheduled(3))))
    assert [first.peak_kw, second.peak_kw] == approx([5.3] * 2)
    assert third.peak_to_average < second.peak_to_average - 0.5
