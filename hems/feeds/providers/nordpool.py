"""Nord Pool's data portal: day-ahead prices, one day for each call, without a key."""

import json
from datetime import timedelta
from typing import ClassVar

from hems.config.sections import Site
from hems.core.timeline import instant
from hems.feeds.providers.base import VALUE, Ask, Columns, Currency, Name, Request, site_currency
from hems.feeds.providers.day_ahead import MARKET, DayAhead, insist_on_unit, market_day
from hems.feeds.rows import BadReply, intervals, number, reach, stamp


class NordPool(DayAhead):
    """Day-ahead prices per kWh, without fees or tax."""

    address: ClassVar[str] = "https://dataportal-api.nordpoolgroup.com/api/DayAheadPrices"

    zone: Name
    """The delivery area, such as `NO1`, `SE3` or `FI`."""
    currency: Currency | None = None
    """The currency to ask for. By default, the site's."""

    def priced_in(self, site: Site) -> str:
        return self.currency or site_currency(site)

    def requests(self, ask: Ask) -> list[Request]:
        today, one = market_day(ask.now), timedelta(days=1)
        days = [today + n * one for n in range((market_day(self.expected_until(ask.now)) - today).days)]
        if not len(ask.known):  # the days before are only for estimates, so they are asked for once
            days += [today - n * one for n in range(1, (today - market_day(ask.start)).days + 1)]
        params = {
            "market": "DayAhead",
            "deliveryArea": self.zone.upper(),
            "currency": self.priced_in(ask.site),
        }
        return [
            Request(self.at(), {"date": day.isoformat()} | params)
            for day in days
            if reach(ask.known, instant(day, 0, MARKET)) < instant(day + one, 0, MARKET)
        ]

    def parse(self, body: bytes, ask: Ask) -> Columns:
        reply, zone = json.loads(body), self.zone.upper()
        entries = reply["multiIndexEntries" if "multiIndexEntries" in reply else "multiAreaEntries"]
        if not entries:
            return {}
        insist_on_unit(reply["currency"], self.priced_in(ask.site))
        if not any(zone in entry["entryPerArea"] for entry in entries):
            raise BadReply(f"it has no prices for the zone {zone}")
        # A converted price can wait until Monday for its final exchange rate, which is too late to be of use.
        usable = {"Final"} if reply["currency"] == "EUR" else {"Final", "Preliminary"}
        if any(zone in s["areas"] and s["state"] not in usable for s in reply.get("areaStates", [])):
            return {}
        rows = (
            (stamp(e["deliveryStart"]), stamp(e["deliveryEnd"]), number(e["entryPerArea"].get(zone)) / 1000)
            for e in entries
        )
        return {VALUE: intervals(rows)}
