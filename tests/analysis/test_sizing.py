import json

import pytest

from hems.analysis.sizing import Investment
from tests.homes import battery
from tests.samples import write
from tests.servers import hems

# Each day 6 kWh can move from 0.10 to 0.40, so each kWh of battery up to 6 saves 0.30.
HOME = {
    "site": {"timezone": "UTC"},
    "planner": {"slot_minutes": 60, "horizon_hours": 24},
    "tariff": {"buy": [0.1, 0.4]},
    "demand": {"electric_kw": 0.5},
    "devices": {"it": battery()},
}
FLAGS = ["--start", "2026-01-05", "--price-per-kwh", 365, "--years", 10, "--interest-percent", 0]


def test_the_annuity_is_the_textbook_one():
    investment = Investment(100, fixed_price=500, upkeep_per_kwh_year=2, years=10, interest_percent=6)
    assert investment.yearly(5) == pytest.approx(135.868 + 10, abs=1e-3)
    assert investment.yearly(0) == 0


def test_the_best_size_and_its_payback_are_those_worked_out_on_paper(tmp_path):
    report = json.loads(
        hems("size", "--config", write(tmp_path, HOME), "--sizes", "2:10:2", *FLAGS, "--json").stdout
    )
    assert [row["gain"] for row in report["rows"]] == pytest.approx([0, 0.4, 0.8, 1.2, 1.0, 0.8])
    (best,) = report["best"]
    assert (best["capacity_kwh"], best["total_cost"], best["payback_years"]) == pytest.approx(
        (6, 1.8, 10 / 3)
    )


def test_a_size_that_misses_a_must_is_not_the_best_however_cheap(tmp_path):
    tight = HOME | {
        "demand": {"electric_kw": [0, 0.5]},
        "grid": {"import_limit_kw": 0.3},
        "tariff": {"buy": 0.3},
    }
    text = hems("size", "--config", write(tmp_path, tight), "--sizes", "1,3,6", *FLAGS).stdout
    assert "With 1 kWh, grid: is" in text and "Best: 3 kWh" in text and "█│" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sizes", "5:1:0"], "--sizes: got '5:1:0'; write up to 200 numbers"),
        (["--battery", "that"], "--battery: the home has no battery 'that'"),
        (["--chi", "0.3"], "--chi: the home has no wind turbine"),
    ],
)
def test_impossible_requests_get_one_clear_line(tmp_path, flags, message):
    result = hems("size", "--config", write(tmp_path, HOME), *flags)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert message in result.stderr
