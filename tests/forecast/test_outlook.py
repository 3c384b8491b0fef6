from datetime import datetime

import numpy as np
import pytest

from hems.core.intervals import Intervals
from hems.forecast.outlook import NoData, outlook
from tests.samples import at, config

HOURLY = {"slot_minutes": 60, "horizon_hours": 24}


def ahead(start, rows=None, zone="UTC", **tariff):
    home = config(tariff=tariff, planner=HOURLY, site={"timezone": zone})
    return outlook(home, home.timeline(start), lambda key: rows)


def test_a_daily_list_follows_the_local_clock_across_both_changes():
    def hours(day):
        start = datetime.fromisoformat(day).timestamp()
        return ahead(start, zone="Europe/Vienna", buy=list(range(24))).values["tariff.buy"][:5].tolist()

    assert hours("2026-03-29T00:00+01:00") == [0, 1, 3, 4, 5]
    assert hours("2026-10-25T00:00+02:00") == [0, 1, 2, 2, 3]


def test_periods_take_weekdays_cross_midnight_and_share_a_slot_by_time():
    periods = [
        {"from": "22:00", "to": "01:30", "value": 1, "days": ["Wednesday"]},
        {"from": "03:00", "to": "04:00", "value": 9, "months": [7]},
    ]
    thursday = ahead(at("00:00"), buy={"periods": periods, "default": 3}).values["tariff.buy"]
    assert thursday.tolist() == [1, 2] + [3] * 22


def test_fees_come_before_tax_and_selling_may_follow_buying():
    values = ahead(
        at("00:00"), buy={"value": 0.1, "add": [0.1, 0.2], "scale": 2}, sell={"of": "buy", "scale": 0.5}
    )
    assert values.values["tariff.buy"][[0, 12]] == pytest.approx([0.4, 0.6])
    assert values.values["tariff.sell"][[0, 12]] == pytest.approx([0.2, 0.3])


def test_unpublished_prices_are_estimated_from_earlier_days_and_marked():
    starts = at("00:00", "2026-03-04") + 3600.0 * np.arange(48)
    rows = Intervals.of(starts, starts + 3600, [*range(24), *range(2, 26)])
    result = ahead(at("12:00"), rows, buy={"provider": "awattar"}, sell={"of": "buy"})
    assert result.values["tariff.buy"].tolist() == [*range(14, 26), *range(1, 13)]
    assert result.estimated["tariff.sell"].tolist() == [False] * 12 + [True] * 12
    assert "tariff.buy: no data for 12 of 24 slots, the first at Fri 00:00" in result.warnings()[0]


def test_nothing_is_made_up_from_nothing():
    with pytest.raises(NoData):
        ahead(at("12:00"), Intervals.empty(), buy={"provider": "awattar"})
