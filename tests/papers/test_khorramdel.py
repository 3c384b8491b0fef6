import pytest

from benchmarks.papers.khorramdel import microgrid, sized


@pytest.fixture(scope="module", params=[True, False], ids=["island", "grid"])
def rows(request):
    return sized(microgrid(island=request.param), [1500]).rows


@pytest.mark.parametrize("kwh", [0, 1500])
def test_a_stricter_chi_costs_more(rows, kwh):
    cost = {row.chi: row.total_cost for row in rows if row.capacity_kwh == kwh}
    assert cost[0.3] > cost[0.4] > cost[0.5]


def test_a_battery_pays_for_itself_at_every_chi_with_all_reserves_held(rows):
    assert [row.gain > 0 for row in rows if row.capacity_kwh] == [True] * 3
    assert [row.misses for row in rows] == [()] * 6
