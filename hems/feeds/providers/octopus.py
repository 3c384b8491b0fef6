"""Octopus Energy: the unit rates of Agile and its other single-rate tariffs, without a key."""

import json
import re
from datetime import UTC, datetime
from typing import Annotated, ClassVar
from urllib.parse import urljoin

from pydantic import AfterValidator

from hems.config.sections import Site
from hems.feeds.providers.base import VALUE, Ask, Columns, Request
from hems.feeds.providers.day_ahead import DayAhead
from hems.feeds.rows import intervals, number, stamp

_PREFIX = "E-1R-"


def _tariff(code: str) -> str:
    if not re.fullmatch(rf"{_PREFIX}[A-Z0-9_-]+-[A-P]", code.upper()):
        raise ValueError(f"got '{code}'; write a single-rate tariff's code, such as E-1R-AGILE-24-10-01-C")
    return code.upper()


class Octopus(DayAhead):
    """Unit rates in GBP per kWh, with VAT, as paid by direct debit."""

    address: ClassVar[str] = "https://api.octopus.energy/v1"
    published_hour: ClassVar[int] = 17  # 16:00 in the UK

    tariff: Annotated[str, AfterValidator(_tariff)]
    """The tariff's code, such as `E-1R-AGILE-24-10-01-C`. The last letter is the region."""

    def priced_in(self, site: Site) -> str:
        return "GBP"

    def requests(self, ask: Ask) -> list[Request]:
        product = self.tariff.removeprefix(_PREFIX)[:-2]
        url = self.at("products", product, "electricity-tariffs", self.tariff, "standard-unit-rates", "")
        start, end = (f"{datetime.fromtimestamp(t, UTC):%Y-%m-%dT%H:%MZ}" for t in (ask.start, ask.end))
        return [Request(url, {"period_from": start, "period_to": end, "page_size": 1500})]

    def next_page(self, request: Request, body: bytes) -> Request | None:
        link = json.loads(body).get("next")
        return Request(urljoin(request.url, link)) if link else None

    def parse(self, body: bytes, ask: Ask) -> Columns:
        rows = []
        for rate in json.loads(body)["results"]:
            start = stamp(rate["valid_from"])
            end = ask.end if rate["valid_to"] is None else stamp(rate["valid_to"])
            if start < ask.end and rate.get("payment_method") in (None, "DIRECT_DEBIT"):
                rows.append((start, min(end, ask.end), number(rate["value_inc_vat"]) / 100))
        return {VALUE: intervals(rows)}
