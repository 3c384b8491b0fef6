import numpy as np
import pytest
from pytest import approx

from hems.core.errors import InputError
from hems.devices.wind import Wind
from tests.homes import home, hourly, planned, power

WEIBULL = {"chi": 0.4, "weibull_shape": 2, "weibull_scale_m_s": 15}
LINEAR = {"type": "wind", "rated_kw": 1000, "cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 20}
ROTOR = {"type": "wind", "rated_kw": 2, "cut_in_m_s": 5, "rotor": {"diameter_m": 3, "power_coefficient": 0.4}}
POINTS = [{"wind_m_s": v, "output_kw": p} for v, p in ((4, 0.5), (8, 2), (12, 6), (18, 1))]
STORM = {"type": "wind", "rated_kw": 5, "curve": POINTS}


def outputs(turbine, *speeds):
    made = planned({"wind": turbine}, hours=len(speeds), weather={"wind_m_s": hourly(*speeds)})
    return [-kw for kw in power(made, "wind")]


def test_a_linear_curve_rises_from_cut_in_to_rated_and_stops_at_cut_out():
    assert outputs(LINEAR, 2, 3, 7.5, 12, 19.9, 20) == [0, 0, 500, 1000, 1000, 0]


def test_a_rotor_follows_the_cube_of_the_speed_up_to_its_rated_power():
    assert outputs(ROTOR, 4.9, 5, 10, 20, 25) == approx([0, 0.21648, 1.73180, 2, 0], abs=1e-4)


def test_a_makers_curve_is_joined_by_lines_and_keeps_its_last_point():
    assert outputs(STORM, 3.5, 6, 12, 22, 25) == [0, 1.25, 5, 1, 0]


def test_a_higher_hub_meets_more_wind():
    assert outputs(LINEAR | {"hub_height_m": 40}, 6) == approx([1000 * (6 * 4 ** (1 / 7) - 3) / 9])


def test_khorramdels_turbine_stands_still_a_fifth_of_the_time():
    assert Wind(**LINEAR, **WEIBULL).chance_of_at_most(0) == approx(0.20822, abs=5e-6)


@pytest.mark.parametrize(("chi", "share"), [(0.3, 0.29116), (0.4, 0.52082), (0.5, 0.72333), (0.9, 1)])
def test_the_plan_counts_on_khorramdels_share_of_the_rated_power(chi, share):
    made = planned({"wind": LINEAR | WEIBULL | {"chi": chi}}, hours=2)
    assert power(made, "wind") == approx([-1000 * share] * 2, abs=0.005)


@pytest.mark.parametrize("turbine", [LINEAR, ROTOR, STORM], ids=["linear", "rotor", "storm"])
@pytest.mark.parametrize("chi", [0.25, 0.4, 0.6])
def test_the_firm_output_is_the_quantile_of_sampled_wind_for_any_curve(turbine, chi):
    wind = Wind(**turbine, **WEIBULL)
    sampled = wind.output_at(15 * np.sqrt(-np.log((np.arange(100_000) + 0.5) / 100_000)))
    assert wind.firm_kw(chi) == approx(np.quantile(sampled, chi), abs=1e-4 * wind.rated_kw)


@pytest.mark.parametrize(
    ("turbine", "words"),
    [
        (LINEAR | WEIBULL | {"chi": 0.2082}, r"chi.*probability of no wind power \(0.20822\)"),
        (LINEAR | {"chi": 0.4}, "weibull_shape.*go together"),
        (LINEAR, "wind_m_s"),
        ({"type": "wind", "rated_kw": 1}, "rated_m_s.*'rotor'"),
        (LINEAR | ROTOR, "rotor.*does not go with"),
        (LINEAR | {"rated_m_s": 3}, "rated_m_s.*not above cut_in"),
        (LINEAR | {"rated_m_s": 21}, "rated_m_s.*above cut_out"),
        (STORM | {"curve": POINTS[::-1]}, "sort the points"),
    ],
)
def test_impossible_settings_are_refused(turbine, words):
    with pytest.raises(InputError, match=words):
        home({"wind": turbine})
