"""NESO's Carbon Intensity API: Great Britain's grid for the next 48 hours, without a key."""

import json
import re
from datetime import UTC, datetime
from typing import Annotated, ClassVar

from pydantic import AfterValidator

from hems.feeds.need import CARBON
from hems.feeds.providers.base import VALUE, Ask, Columns, Request, WebProvider
from hems.feeds.rows import intervals, number, stamp


def _district(postcode: str) -> str:
    if not (match := re.fullmatch(r"([A-Z]{1,2}\d[A-Z\d]?)( ?\d[A-Z]{2})?", postcode.strip().upper())):
        raise ValueError(f"got '{postcode}'; write a postcode or its first part, such as RG10")
    return match[1]


class CarbonIntensityUk(WebProvider):
    """Grams of CO2 for each kWh from the grid in Great Britain."""

    gives: ClassVar[str] = CARBON
    address: ClassVar[str] = "https://api.carbonintensity.org.uk"

    postcode: Annotated[str, AfterValidator(_district)] | None = None
    """For the region's values in place of the nation's. Only the first part, such as `RG10`, is sent."""

    def requests(self, ask: Ask) -> list[Request]:
        path = [
            "intensity",
            f"{datetime.fromtimestamp(ask.now // 1800 * 1800, UTC):%Y-%m-%dT%H:%MZ}",
            "fw48h",
        ]
        return [
            Request(self.at(*(["regional", *path, "postcode", self.postcode] if self.postcode else path)))
        ]

    def parse(self, body: bytes, ask: Ask) -> Columns:
        data, rows = json.loads(body)["data"], []
        for row in data["data"] if isinstance(data, dict) else data:
            actual, forecast = row["intensity"].get("actual"), row["intensity"]["forecast"]
            rows.append(
                (stamp(row["from"]), stamp(row["to"]), number(forecast if actual is None else actual))
            )
        return {VALUE: intervals(rows)}
