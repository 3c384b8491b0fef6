import numpy as np
import pytest
from pytest import approx

from hems.core.errors import InputError
from hems.devices.base import State
from hems.planner.formulation import formulate
from hems.planner.planning import plan
from hems.planner.programme import Programme
from hems.planner.replay import replay
from tests.homes import at, battery, generator, home, hourly, misses, planned, power, problem, pv

ISLAND = {"island": True}


def random_problem(seed, solver="cpso", slot_minutes=60, hours=12):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    devices, states = {"pv": pv(rng.uniform(0, 4, 24).tolist(), curtailable=True)}, {}
    for name in ("a", "b", "c")[: pick(1, 2, 3)]:
        devices[name] = generator(
            min_kw=pick(0.5, 1, 2),
            max_kw=pick(4, 6, 10),
            cost_per_kwh=rng.uniform(0.1, 0.4),
            cost_per_hour=pick(0, 0.2, 0.6),
            start_cost=pick(0, 0.3, 1),
            stop_cost=pick(0, 0.2),
            min_on_minutes=pick(0, 90, 180),
            min_off_minutes=pick(0, 60, 150),
            ramp_up_kw_per_hour=pick(None, None, 3),
            ramp_down_kw_per_hour=pick(None, None, 2.5),
            quick_start_kw=pick(0, 4),
            spinning_reserve_kw=pick(None, 2),
            reserve_cost_per_kw_hour=pick(0, 0.01, 0.05),
        )
        states[name] = State({"power_kw": pick(0, -3)}, held_seconds=pick(None, 1800))
    if pick(True, False):
        devices["battery"] = battery(soc_percent=50, min_soc_percent=10, charge_efficiency=0.9)
    reserves = {
        "spinning_percent": pick(0, 30),
        "ten_minute_percent": pick(None, 100),
        "load_error_percent": 10,
    }
    config = home(
        devices,
        hours=hours,
        buy=rng.uniform(0.1, 0.6, 24).tolist(),
        sell=0.05,
        load=rng.uniform(2, 6, 24).tolist(),
        grid=pick(ISLAND, {"import_limit_kw": 5}, {}),
        reliability=pick({}, reserves, reserves | {"pv_error_percent": 20, "count_grid": True}),
        planner={"solver": solver, "slot_minutes": slot_minutes},
    )
    return problem(config, at() + pick(0, 300), states=states)


def test_spinning_reserve_starts_a_second_generator_and_is_bought_from_the_cheapest():
    devices = {
        "a": generator(max_kw=8, reserve_cost_per_kw_hour=0.01),
        "b": generator(cost_per_kwh=0.5, reserve_cost_per_kw_hour=0.03),
    }
    made = planned(devices, hours=1, load=7, grid=ISLAND, reliability={"spinning_percent": 50})
    assert (power(made, "a"), power(made, "b"), misses(made)) == ([-6], [-1], {})
    assert made.cost == approx(6 * 0.2 + 0.5 + 2 * 0.01 + 1 * 0.03)


def test_a_quick_start_serves_the_ten_minute_reserve_unless_it_must_still_rest():
    devices = {
        "a": generator(max_kw=8),
        "b": generator(cost_per_kwh=0.5, quick_start_kw=10, min_off_minutes=60),
    }
    settings = {"load": 7, "grid": ISLAND, "reliability": {"ten_minute_percent": 100}}
    made = planned(devices, hours=2, states={"b": State(held_seconds=0)}, **settings)
    assert power(made, "b") == [0, 0]
    assert misses(made) == {("grid", "ten_minute_reserve"): approx(6)}
    assert misses(planned(devices, hours=2, **settings)) == {}


def test_a_reserve_that_nothing_can_hold_is_a_miss_of_all_three_errors():
    turbine = {"type": "wind", "rated_kw": 10, "rated_m_s": 13}
    errors = {"wind_error_percent": 13, "pv_error_percent": 10, "load_error_percent": 3}
    settings = {"hours": 1, "load": 20, "reliability": {"spinning_percent": 0} | errors}
    for speed, wind_kw in ((8, 1.3), (3.5, 0.5), (0, 0)):
        made = planned({"wind": turbine, "sun": pv(4)}, weather={"wind_m_s": speed}, **settings)
        assert misses(made) == {("grid", "spinning_reserve"): approx(wind_kw + 0.4 + 0.6)}


@pytest.mark.parametrize(("soc", "inverter_kw", "short_kw"), [(10, 9, 4), (100, 2, 3), (100, 9, 0)])
def test_a_battery_holds_no_more_than_its_charge_and_its_inverter_allow(soc, inverter_kw, short_kw):
    devices = {"battery": battery(soc_percent=soc, charge_kw=0, discharge_kw=inverter_kw)}
    made = planned(devices, hours=1, load=10, reliability={"spinning_percent": 0, "load_error_percent": 50})
    assert sum(misses(made).values()) == approx(short_kw)


def test_a_battery_keeps_the_reserve_rather_than_spare_dear_import():
    reserve = {"spinning_percent": 0, "load_error_percent": 50}
    made = planned({"b": battery(soc_percent=20)}, hours=2, load=2, buy=hourly(0.3, 0.5), reliability=reserve)
    assert (power(made, "b"), misses(made)) == ([0, -1], {})


@pytest.mark.parametrize(("counts", "limit_kw", "short_kw"), [(False, 12, 5), (True, 12, 3), (True, None, 0)])
def test_the_grid_holds_reserve_only_if_told_and_within_its_limit(counts, limit_kw, short_kw):
    reserve = {"spinning_percent": 0, "load_error_percent": 50, "count_grid": counts}
    made = planned(hours=1, load=10, grid={"import_limit_kw": limit_kw}, reliability=reserve)
    assert sum(misses(made).values()) == approx(short_kw)


def test_a_forecast_error_without_a_reserve_is_refused():
    with pytest.raises(InputError, match=r"load_error_percent.*spinning_percent"):
        home(reliability={"load_error_percent": 3})


@pytest.mark.parametrize("seed", range(12))
def test_on_random_homes_cpso_is_near_milp_with_a_valid_bound_and_nothing_cut_back(seed):
    made, best = (plan(random_problem(seed, solver)) for solver in ("cpso", "milp"))
    assert made.objective == approx(best.objective, rel=0.005)
    assert made.lower_bound <= best.objective + 1e-6 * abs(best.objective)
    assert [text for text in made.warnings + best.warnings if "changed" in text] == []


@pytest.mark.parametrize("seed", range(12))
def test_the_linear_model_and_the_replay_agree(seed):
    given = random_problem(seed)
    formulation = formulate(given)
    programme = Programme(formulation.model, given.horizon.top_price, np.inf)
    solution = programme.branch(1e-3).solution
    exact = replay(given, formulation.powers(solution)).objective
    assert exact == approx(programme.cost @ solution + programme.offset, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_population_is_judged_as_each_of_its_members_is(seed):
    given, rng = random_problem(seed), np.random.default_rng(seed)
    powers = {name: rng.uniform(-6, 4, (2, 3, given.timeline.n)) for name in given.units}
    alone = [replay(given, {k: p[i] for k, p in powers.items()}).objective for i in np.ndindex(2, 3)]
    assert replay(given, powers).objective.ravel() == approx(np.array(alone))
