"""aWATTar: hourly day-ahead prices for Germany and Austria, without a key."""

import json
from typing import Literal

from hems.feeds.providers.base import VALUE, Ask, Columns, Quota, Request
from hems.feeds.providers.day_ahead import DayAhead, insist_on_unit
from hems.feeds.rows import intervals, number


class Awattar(DayAhead):
    """Day-ahead prices in EUR per kWh, without fees or tax."""

    country: Literal["at", "de"]
    """The market."""

    def quota(self) -> Quota:
        return Quota(100)

    def requests(self, ask: Ask) -> list[Request]:
        # Without `end` the reply stops after 24 hours, short of a 25-hour day.
        url = self.url or f"https://api.awattar.{self.country}/v1/marketdata"
        return [Request(url, {"start": int(ask.start * 1000), "end": int(ask.end * 1000)})]

    def parse(self, body: bytes, ask: Ask) -> Columns:
        rows = []
        for row in json.loads(body)["data"]:
            insist_on_unit(row["unit"], "EUR/MWh")
            price = number(row["marketprice"]) / 1000
            rows.append((row["start_timestamp"] / 1000, row["end_timestamp"] / 1000, price))
        return {VALUE: intervals(rows)}
