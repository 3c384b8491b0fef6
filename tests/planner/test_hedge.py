from dataclasses import replace

import numpy as np
import pytest

from hems.core.plan import LEVELS
from hems.core.spread import Spread
from hems.planner.planning import plan
from tests.homes import battery, home, hourly, power, problem, pv


def hedged(night_price, extra_kw=(-2, 0, 2), store=None, **sections):
    """One cheap hour, then one dear one whose load of 3 kW may turn out otherwise."""
    devices = {"it": battery(capacity_kwh=8, charge_kw=8, discharge_kw=8, **(store or {}))}
    config = home(devices, hours=2, load=hourly(0, 3), buy=hourly(night_price, 0.3), **sections)
    ways = np.array([[0.0, kw] for kw in extra_kw])
    return plan(replace(problem(config), spread=Spread(np.full(len(ways), 1 / len(ways)), ways)))


@pytest.mark.parametrize(("night_price", "bought"), [(0.05, 5), (0.15, 3), (0.25, 1)])
def test_the_night_charge_is_the_quantile_that_the_prices_call_for(night_price, bought):
    made = hedged(night_price)
    assert power(made, "it")[0] == bought
    assert made.devices["it"][LEVELS[0]][0] == 100 * bought / 8
    assert made.status == "ok" and made.lower_bound <= made.objective


def test_a_rare_load_above_the_import_limit_is_provided_for():
    made = hedged(0.29, extra_kw=(0, 0, 0, 0, 4), grid={"import_limit_kw": 5}, store={"wear_per_kwh": 0.1})
    assert made.devices["it"]["soc_percent"][0] == 25


def test_a_store_that_may_not_buy_does_not_buy_to_hedge():
    assert power(hedged(0.05, store={"grid_charging": "never"}), "it") == [0, 0]


def test_at_negative_prices_the_plan_stands_as_it_is():
    assert LEVELS[0] not in hedged(-0.05).devices["it"]


@pytest.mark.parametrize("seed", range(6))
def test_without_any_doubt_the_levels_cost_about_what_the_optimum_does(seed):
    rng = np.random.default_rng(seed)
    spot, sun = rng.uniform(0, 0.3, 24), np.maximum(rng.normal(0.5, 2, 24), 0)
    store = battery(charge_efficiency=0.95, soc_percent=30, min_soc_percent=10, wear_per_kwh=0.02)
    devices = {"it": store, "sun": pv(sun.tolist(), curtailable=True)}
    prices = {"buy": (spot + 0.1).tolist(), "sell": spot.tolist()}
    plain = problem(home(devices, hours=24, load=1, grid={"export_limit_kw": 2}, **prices))
    made = plan(replace(plain, spread=Spread(np.ones(1), np.zeros((1, 24)))))
    assert LEVELS[0] in made.devices["it"] and made.warnings == ()
    assert made.objective == pytest.approx(plan(plain).objective, abs=0.04)
