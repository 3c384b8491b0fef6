from pytest import approx

from tests.homes import hourly, misses, planned, power, pv


def test_panels_are_curtailed_only_as_far_as_prices_make_it_pay():
    prices = {"buy": hourly(0.3, 0.1, -0.1), "sell": hourly(0.1, -0.1, -0.2)}
    made = planned({"sun": pv(3, curtailable=True)}, hours=3, load=1, **prices)
    assert power(made, "sun") == [-3, -1, 0]
    assert made.cost == approx(-0.3)


def test_panels_are_curtailed_to_the_export_limit():
    made = planned({"sun": pv(5, curtailable=True)}, hours=1, sell=0.1, grid={"export_limit_kw": 2})
    assert made.devices["sun"]["curtailed_kw"] == approx([3])


def test_panels_that_cannot_be_curtailed_make_the_export_limit_a_miss():
    made = planned({"sun": pv(5)}, hours=1, grid={"export_limit_kw": 2})
    assert misses(made) == {("grid", "export_limit"): approx(3)}
