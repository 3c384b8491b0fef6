import pytest
from pytest import approx

from benchmarks.papers.homes import planned
from benchmarks.papers.khorramdel import CHIS, microgrid, sized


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


@pytest.mark.parametrize("changes", [{"battery": None}, {}], ids=["bare", "battery"])
@pytest.mark.parametrize("island", [True, False], ids=["island", "grid"])
@pytest.mark.parametrize("chi", CHIS)
def test_cpso_is_near_milp_in_each_scenario(chi, island, changes):
    config = microgrid(island=island).with_devices(changes | {"turbine": {"chi": chi}})
    made, best = (planned(config, solver) for solver in ("cpso", "milp"))
    assert made.warnings == ()
    assert made.objective == approx(best.objective, rel=0.005)
