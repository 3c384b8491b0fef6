"""The ENTSO-E Transparency Platform: day-ahead prices for every European bidding zone."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, ClassVar
from xml.etree.ElementTree import Element

from pydantic import AfterValidator

from hems.core.errors import suggest
from hems.core.intervals import Intervals
from hems.feeds.providers.base import VALUE, Ask, Columns, FetchError, Request, Token, refused
from hems.feeds.providers.day_ahead import DayAhead, insist_on_unit
from hems.feeds.providers.safe_xml import parse_xml
from hems.feeds.rows import BadReply, intervals, number, overlay, stamp

_ZONES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
}
_PAGE = 100
_NO_DATA = "No matching data found"


def _code(zone: str) -> str:
    code = _ZONES.get(zone.upper(), zone.upper())
    if not re.fullmatch(r"\d\dY[A-Z0-9-]{13}", code):
        raise ValueError(f"'{zone}' is neither a known zone nor an EIC code; {suggest(code, _ZONES)}")
    return code


class Entsoe(DayAhead):
    """Day-ahead prices in EUR per kWh, without fees or tax."""

    address: ClassVar[str] = "https://web-api.tp.entsoe.eu/api"

    zone: Annotated[str, AfterValidator(_code)]
    """The bidding zone, such as `DE-LU` or `SE3`, or its 16-character EIC code."""
    token: Token
    """The security token of your account. Better set as a variable, such as `HEMS_TARIFF__BUY__TOKEN`."""

    def requests(self, ask: Ask) -> list[Request]:
        start, end = (f"{datetime.fromtimestamp(t, UTC):%Y%m%d%H%M}" for t in (ask.start, ask.end))
        params = {
            "documentType": "A44",
            "contract_MarketAgreement.type": "A01",
            "in_Domain": self.zone,
            "out_Domain": self.zone,
            "periodStart": start,
            "periodEnd": end,
            "securityToken": self.token.get_secret_value(),
        }
        return [Request(self.at(), params)]

    def next_page(self, request: Request, body: bytes) -> Request | None:
        if len(parse_xml(body).findall("TimeSeries")) < _PAGE:
            return None
        offset = int(request.params.get("offset", 0)) + _PAGE
        return replace(request, params={**request.params, "offset": offset})

    def refusal(self, status: int, body: bytes, now: float) -> FetchError | None:
        try:
            reason = _text(parse_xml(body), "Reason/text")
        except BadReply:
            return super().refusal(status, body, now)
        return None if reason.startswith(_NO_DATA) else refused(status, reason)

    def parse(self, body: bytes, ask: Ask) -> Columns:
        root = parse_xml(body)
        if root.tag != "Publication_MarketDocument":
            if (reason := _text(root, "Reason/text")).startswith(_NO_DATA):
                return {}
            raise FetchError(f"it refused the request ({reason})")
        periods = []
        for series in filter(_is_main_auction, root.findall("TimeSeries")):
            unit = f"{_text(series, 'currency_Unit.name')}/{_text(series, 'price_Measure_Unit.name')}"
            insist_on_unit(unit, "EUR/MWh")
            carried = _text(series, "curveType", "A01") == "A03"
            periods += [(period, carried) for period in series.findall("Period")]
        prices = Intervals.empty()
        for period, carried in sorted(periods, key=lambda p: -_step(p[0])):  # the finest goes on top
            prices = overlay(prices, _prices(period, carried))
        return {VALUE: prices}


def _text(node: Element, path: str, default: str | None = None) -> str:
    if (text := node.findtext(path, default)) is None:
        raise BadReply(f"it has no {path}")
    return text.strip()


def _is_main_auction(series: Element) -> bool:
    """DE-LU and AT list a second auction for the same day, which only this number tells apart."""
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position", "1")
    return sequence == "1" and _text(series, "contract_MarketAgreement.type", "A01") == "A01"


def _step(period: Element) -> int:
    if not (match := re.fullmatch(r"PT([1-9]\d*)([MH])", _text(period, "resolution"))):
        raise BadReply("its resolution is neither minutes nor hours")
    return int(match[1]) * (60 if match[2] == "M" else 3600)


def _prices(period: Element, carried: bool) -> Intervals:
    """Where prices are `carried`, a point that equals the one before it is left out."""
    opens, closes = (stamp(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step = _step(period)
    points = sorted(
        (opens + (int(_text(point, "position")) - 1) * step, number(_text(point, "price.amount")) / 1000)
        for point in period.findall("Point")
    )
    if not all(opens <= start < closes for start, _ in points):
        raise BadReply("a point lies outside its period")
    following = [*(start for start, _ in points), closes][1:]
    return intervals(
        (start, end if carried else start + step, price)
        for (start, price), end in zip(points, following, strict=True)
    )
