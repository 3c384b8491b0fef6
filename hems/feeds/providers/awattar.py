"""aWATTar: hourly day-ahead prices for Germany and Austria, without a key."""

import json
import math
from datetime import datetime, timedelta
from typing import ClassVar, Literal
from zoneinfo import ZoneInfo

from hems.config.sections import Site
from hems.core.intervals import Intervals
from hems.core.timeline import instant
from hems.feeds.providers.base import Provider, Request, Url

_MARKET = ZoneInfo("Europe/Vienna")
_PUBLISHED_FROM_HOUR = 13
_POLL_SECONDS = 20 * 60  # at most 72 calls a day, within the fair use of 100


class Awattar(Provider):
    """Day-ahead prices in EUR per kWh, without fees or tax."""

    prices: ClassVar[bool] = True

    country: Literal["at", "de"]
    """The market."""
    url: Url | None = None
    """Another address for the service."""

    def column(self, key: str) -> str:
        return "price"

    def request(self, site: Site, start: float, end: float) -> Request:
        # Without `end` the reply stops after 24 hours, short of a 25-hour day.
        url = self.url or f"https://api.awattar.{self.country}/v1/marketdata"
        return Request(url, {"start": int(start * 1000), "end": int(end * 1000)})

    def parse(self, body: bytes) -> dict[str, Intervals]:
        rows = json.loads(body)["data"]
        if units := {str(row["unit"]).lower() for row in rows} - {"eur/mwh"}:
            raise ValueError(f"prices in {units.pop()[:20]!r}")
        start, end = ([row[key] / 1000 for row in rows] for key in ("start_timestamp", "end_timestamp"))
        prices = [math.nan if row["marketprice"] is None else row["marketprice"] / 1000 for row in rows]
        return {"price": Intervals.of(start, end, prices)}

    def due(self, now: float, fetched: float, known_until: float) -> bool:
        local = datetime.fromtimestamp(now, _MARKET)
        days = 2 if local.hour >= _PUBLISHED_FROM_HOUR else 1
        published_until = instant(local.date() + timedelta(days=days), 0, _MARKET)
        return known_until < published_until and now - fetched >= _POLL_SECONDS
