"""Every recorded reply, served over HTTP. Expected values are read from it by other means."""

import json
import re
from datetime import datetime

import numpy as np
import pytest

from tests.feeds.providers.web import BUY, CARBON, SOLAR, TOKEN, error, fetched, means
from tests.samples import at


@pytest.fixture
def recorded(shared, web):
    def serve(folder, name, status=200):
        (path,) = (shared / "data/feeds" / folder).glob(f"*{name}*")
        web.answer(path.read_bytes(), status)
        return json.loads(path.read_bytes()) if path.suffix == ".json" else path.read_text()

    return serve


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("name", "zone", "days"),
    [
        ("at_pt60m", "AT", 1),
        ("be_mixed", "BE", 3),
        ("be_pt60m", "BE", 1),
        ("de-lu_pt15m", "DE-LU", 2),
        ("de-lu_pt60m", "DE-LU", 2),
        ("es_switch", "ES", 4),
        ("fr_pt60m", "FR", 2),
        ("nl_pt60m", "NL", 1),
    ],
)
def test_entsoe_gives_the_main_auction_with_omitted_points_carried_on(web, recorded, name, zone, days):
    text = recorded("entsoe", name)
    start, expected = seconds(re.search("<start>(.*?)<", text)[1]), []
    for series in text.split("<TimeSeries>")[1:]:
        for period in [] if "Component.position>2<" in series else series.split("<Period>")[1:]:
            points = dict(re.findall(r"<position>(\d+)</position>\s*<price.amount>(.*?)<", period))
            quarters, price = 4 if "PT60M" in period else 1, None
            for position in range(1, 96 // quarters + 1):
                price = points.get(str(position), price)
                expected += [float(price) / 1000] * quarters
    rows = fetched(BUY, web.series("entsoe", zone=zone, token=TOKEN), start).data(BUY)
    assert means(rows, start, 15, 96 * days) == pytest.approx(expected)
    (call,) = web.calls
    assert call.query["in_Domain"] == call.query["out_Domain"] == re.search("<in_Domain.*?>(.*?)<", text)[1]
    assert (call.query["securityToken"], call.query["documentType"]) == (TOKEN, "A44")


@pytest.mark.parametrize("status", [200, 400])
def test_entsoe_without_data_is_no_error(web, recorded, status):
    recorded("entsoe", "ack_no", status)
    sources = fetched(BUY, web.series("entsoe", zone="BE", token=TOKEN))
    assert (error(sources), len(sources.data(BUY))) == (None, 0)
    assert [web.calls[0].query[k] for k in ("periodStart", "periodEnd")] == ["202602261000", "202603071200"]


@pytest.mark.parametrize(
    ("name", "zone", "minutes"),
    [("no1-5", "NO4", 15), ("dk1", "NO3", 60), ("se3", "SE3", 60), ("_fi_", "FI", 15), ("se1-4", "SE2", 60)],
)
def test_nord_pool_gives_the_zones_prices_in_the_sites_currency(web, recorded, name, zone, minutes):
    reply = recorded("nordpool", name)
    entries, day = reply.get("multiAreaEntries") or reply["multiIndexEntries"], reply["deliveryDateCET"]
    sources = fetched(BUY, web.series("nordpool", zone=zone), at("08:00", day), currency=reply["currency"])
    assert means(sources.data(BUY), seconds(entries[0]["deliveryStart"]), minutes, 1440 // minutes) == (
        pytest.approx([entry["entryPerArea"][zone] / 1000 for entry in entries])
    )
    asked = {"date": day, "market": "DayAhead", "deliveryArea": zone, "currency": reply["currency"]}
    assert web.calls[0].query == asked


def test_nord_pool_before_publication_is_no_error(web, recorded):
    recorded("nordpool", "not_yet")
    sources = fetched(BUY, web.series("nordpool", zone="FI"))
    assert (error(sources), len(sources.data(BUY)), len(web.calls)) == (None, 0, 8)


def test_energy_charts_takes_its_step_from_the_stamps(web, recorded):
    reply = recorded("energy-charts", "de-lu")
    rows = fetched(BUY, web.series("energy-charts", zone="DE-LU"), at("14:00", "2024-12-10")).data(BUY)
    assert means(rows, at("23:00", "2024-12-09"), 60, 48) == pytest.approx(np.divide(reply["price"], 1000))
    assert web.calls[0].query == {"bzn": "DE-LU", "start": "2024-12-03", "end": "2024-12-12"}


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27", "2025-05-11", "2026-03-29"])
def test_awattar_gives_prices_per_kwh_across_clock_changes(web, recorded, day):
    given, now = recorded("awattar", day)["data"], at("06:00", day)
    rows = fetched(BUY, web.series("awattar", country="at"), now).data(BUY)
    expected = [row["marketprice"] / 1000 for row in given]
    assert means(rows, given[0]["start_timestamp"] / 1000, 60, 24) == pytest.approx(expected)
    assert web.calls[0].query == {"start": f"{now - 168 * 3600:.0f}000", "end": f"{now + 50 * 3600:.0f}000"}


def test_octopus_agile_is_sorted_and_in_pounds_with_vat(web, recorded):
    given = recorded("octopus", "agile")["results"]
    series = web.series("octopus", tariff="E-1R-AGILE-18-02-21-G")
    rows = fetched(BUY, series, at("16:00", "2022-10-21"), currency="GBP").data(BUY)
    expected = [rate["value_inc_vat"] / 100 for rate in reversed(given)]
    assert means(rows, at("23:00", "2022-10-20"), 30, 96) == pytest.approx(expected)
    (call,) = web.calls
    assert (
        call.path == "/products/AGILE-18-02-21/electricity-tariffs/E-1R-AGILE-18-02-21-G/standard-unit-rates/"
    )
    assert (call.query["period_from"], call.query["period_to"]) == ("2022-10-14T16:00Z", "2022-10-23T18:00Z")


def test_an_open_ended_octopus_rate_covers_the_horizon(web, recorded):
    recorded("octopus", "open_ended")
    now = at("00:00", "2020-10-31")
    rows = fetched(BUY, web.series("octopus", tariff="E-1R-VAR-17-01-11-A"), now, currency="GBP").data(BUY)
    assert means(rows, now, 1440, 2) == pytest.approx([0.19383, 0.21672])


@pytest.mark.parametrize(
    ("day", "minutes", "home_id"), [("2025-09-19", 15, None), ("2025-05-18", 60, 'a"}b')]
)
def test_tibber_gives_today_and_tomorrow(web, recorded, day, minutes, home_id):
    viewer = recorded("tibber", day)["data"]["viewer"]
    info = (viewer.get("home") or viewer["homes"][0])["currentSubscription"]["priceInfo"]
    rows = fetched(BUY, web.series("tibber", token=TOKEN, home_id=home_id), at("14:00", day)).data(BUY)
    expected = [row["total"] for row in info["today"] + info["tomorrow"]]
    assert means(rows, at("00:00", day) - 7200, minutes, 2880 // minutes) == pytest.approx(expected)
    (call,) = web.calls
    assert (call.method, call.headers["Authorization"]) == ("POST", f"Bearer {TOKEN}")
    assert call.json.get("variables", {}).get("id") == home_id
    assert "QUARTER_HOURLY" in call.json["query"]
    assert call.json["query"].count("{") == call.json["query"].count("}")


def test_open_meteo_radiation_covers_the_hour_before_its_stamp(web, recorded):
    given, now = recorded("open-meteo", "hourly")["hourly"], at("11:00", "2026-03-02")
    noon = given["time"].index("2026-03-02T13:00")
    for name, expected in (
        ("ghi_w_m2", given["shortwave_radiation"][noon]),
        ("wind_m_s", np.mean(given["wind_speed_10m"][noon - 1 : noon + 1]) / 3.6),
    ):
        rows = fetched(("weather", name), web.series("open-meteo"), now).data(("weather", name))
        assert means(rows, now, 60, 1) == pytest.approx([expected])
    assert [web.calls[0].query[k] for k in ("latitude", "longitude", "end_date")] == [
        "48.1",
        "11.6",
        "2026-03-04",
    ]


def test_open_meteo_instants_are_averaged(web, recorded):
    given, now = recorded("open-meteo", "15min")["minutely_15"], at("11:00", "2025-02-25")
    noon, key = given["time"].index("2025-02-25T12:00"), ("weather", "ghi_w_m2")
    expected = np.mean(given["shortwave_radiation_instant"][noon : noon + 2])
    assert means(fetched(key, web.series("open-meteo"), now).data(key), now, 15, 1) == pytest.approx(
        [expected]
    )


@pytest.mark.parametrize(
    ("day", "token", "prefix"), [("2024-04-26", None, ""), ("2024-04-27", TOKEN, "/s3cret%2F%2B%26t0ken")]
)
def test_forecast_solar_keeps_each_days_energy_and_is_dark_at_night(web, recorded, day, token, prefix):
    totals = list(recorded("forecast-solar", day)["result"]["watt_hours_day"].values())
    series = web.series("forecast-solar", peak_kw=2.5, tilt_deg=30, azimuth_deg=90, token=token)
    rows = fetched(SOLAR, series, at("08:00", day), timezone="Europe/Amsterdam").data(SOLAR)
    midnight = at("00:00", day) - 7200
    assert means(rows, midnight, 1440, len(totals)) == pytest.approx(np.divide(totals, 24_000))
    assert means(rows, midnight + 22 * 3600, 60, 8) == [0] * 8
    assert (web.calls[0].path, web.calls[0].query) == (
        f"{prefix}/estimate/48.1/11.6/30/-90/2.5",
        {"time": "utc"},
    )


@pytest.mark.parametrize("day", ["2022-10-24", "2024-12-26"])
def test_solcast_stamps_are_ends(web, recorded, day):
    given = recorded("solcast", day)["forecasts"]
    start = seconds(given[0]["period_end"]) - 1800
    rows = fetched(SOLAR, web.series("solcast", site_id="a/b?c", token=TOKEN), start).data(SOLAR)
    assert means(rows, start, 30, len(given)) == pytest.approx([row["pv_estimate"] for row in given])
    (call,) = web.calls
    assert (call.path, call.query["period"]) == ("/rooftop_sites/a%2Fb%3Fc/forecasts", "PT30M")
    assert call.headers["Authorization"] == f"Bearer {TOKEN}"


@pytest.mark.parametrize(
    ("name", "options", "until"),
    [
        ("forecast-solar", {"peak_kw": 1, "tilt_deg": 30}, at("00:48:53", "2024-04-27")),
        ("solcast", {"site_id": "a", "token": TOKEN}, at("00:00", "2024-04-27")),
    ],
)
def test_a_providers_own_retry_stamp_is_obeyed(web, recorded, name, options, until):
    recorded(name, "429", 429)
    sources = fetched(SOLAR, web.series(name, **options), at("20:00", "2024-04-26"))
    sources.refresh(until - 1)
    assert len(web.calls) == 1
    assert "HTTP 429" in error(sources)
    sources.refresh(until)
    assert len(web.calls) == 2


@pytest.mark.parametrize(
    ("name", "postcode", "first", "path"),
    [
        ("national", None, 143, "/intensity/2017-10-01T11:30Z/fw48h"),
        ("regional", "bh1 1aa", 307, "/regional/intensity/2020-05-19T20:00Z/fw48h/postcode/BH1"),
    ],
)
def test_uk_carbon_intensity_comes_in_half_hours(web, recorded, name, postcode, first, path):
    data = recorded("carbon-intensity-uk", name)["data"]
    given = data["data"] if postcode else data
    start = seconds(given[0]["from"])
    rows = fetched(CARBON, web.series("carbon-intensity-uk", postcode=postcode), start + 60).data(CARBON)
    assert (rows.values[0], web.calls[0].path) == (first, path)
    expected = [row["intensity"].get("actual") or row["intensity"]["forecast"] for row in given]
    assert means(rows, start, 30, len(given)) == expected
