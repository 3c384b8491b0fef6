"""Energy-Charts: day-ahead prices for most European bidding zones, without a key."""

import json
from typing import ClassVar

from hems.core.timeline import HOUR
from hems.feeds.providers.base import VALUE, Ask, Columns, Name, Request
from hems.feeds.providers.day_ahead import DayAhead, insist_on_unit, market_day
from hems.feeds.rows import BadReply, from_starts, number


class EnergyCharts(DayAhead):
    """Day-ahead prices in EUR per kWh, without fees or tax."""

    address: ClassVar[str] = "https://api.energy-charts.info/price"

    zone: Name
    """The bidding zone, such as `DE-LU`, `AT` or `NO1`."""

    def requests(self, ask: Ask) -> list[Request]:
        days = {"start": market_day(ask.start).isoformat(), "end": market_day(ask.end).isoformat()}
        return [Request(self.at(), {"bzn": self.zone} | days)]

    def parse(self, body: bytes, ask: Ask) -> Columns:
        reply = json.loads(body)
        if reply.get("unit", "No Unit") != "No Unit":  # it has said that of its usual EUR/MWh
            insist_on_unit(reply["unit"], "EUR/MWh")
        prices = [number(price) / 1000 for price in reply["price"]]
        if prices and not any(prices):
            raise BadReply("every price is zero")
        return {VALUE: from_starts([number(t) for t in reply["unix_seconds"]], prices, HOUR)}
