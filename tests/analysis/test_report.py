import re
from contextlib import closing
from datetime import date

from playwright.sync_api import sync_playwright

from hems.analysis.backtest import Backtest, run_policy
from hems.analysis.chart import Line, chart
from hems.analysis.report import page
from hems.analysis.truth import Truth
from tests.samples import BATTERY, config
from tests.servers import program


def report(days=2, **sections):
    home = config({"it": BATTERY}, planner={"slot_minutes": 60}, **sections)
    truth = Truth.of(home, date(2026, 3, 1), date(2026, 3, 1 + days))
    return page(
        Backtest(truth, {name: run_policy(truth, name) for name in ("unmanaged", "self_consumption")})
    )


def test_users_text_stays_text():
    html = report(site={"currency": "<b>$x"})
    assert "&lt;b&gt;$x" in html and "<b>$x" not in html


def test_the_week_in_the_middle_or_a_shorter_period_is_shown_in_detail():
    for days, first, last in ((2, "01", "02"), (21, "08", "14")):
        assert f"In detail: 2026-03-{first} to 2026-03-{last}" in re.sub("<.*?>", "", report(days))


def test_a_slots_mean_is_drawn_level_under_ticks_that_are_written_out():
    svg = chart("", [Line("", [-10_000, 20_000], "", steps=True)], {}, small=True)
    assert re.findall(r">([^<]+)</text>", svg) == ["-10000", "0", "10000", "20000"]
    assert 'points="0.0,1000 500.0,1000 500.0,0 1000.0,0"' in svg


def test_on_a_phone_nothing_is_out_of_sight_or_too_small_to_read():
    path = program("chromium")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path)) as browser,
    ):
        tab = browser.new_page(viewport={"width": 360, "height": 740})
        tab.set_content(report(tariff={"buy": 3000}))
        boxes = tab.locator("td, text").evaluate_all(
            "all => all.map(e => e.getBoundingClientRect().toJSON())"
        )
    assert len(boxes) > 14
    assert [box for box in boxes if box["left"] < 0 or box["right"] > 360 or box["height"] < 12] == []
