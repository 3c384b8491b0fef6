"""Open-Meteo: hourly weather forecasts, without a key. Free for non-commercial use."""

import json
import math
from datetime import UTC, datetime
from typing import Literal, get_args

import numpy as np

from hems.config.sections import Site
from hems.core.intervals import Intervals
from hems.core.schema import BadKey
from hems.core.timeline import DAY, HOUR
from hems.feeds.providers.base import Provider, Request, Url

Variable = Literal["outdoor_c", "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "wind_m_s"]
_NAMES: dict[Variable, str] = {
    "outdoor_c": "temperature_2m",
    "ghi_w_m2": "shortwave_radiation",
    "dni_w_m2": "direct_normal_irradiance",
    "dhi_w_m2": "diffuse_radiation",
    "wind_m_s": "wind_speed_10m",
}
_FACTORS = {"°C": 1.0, "W/m²": 1.0, "m/s": 1.0, "km/h": 1 / 3.6}


class OpenMeteo(Provider):
    """Weather at `site.latitude` and `site.longitude`."""

    variable: Variable | None = None
    """What to take. Under `weather`, the key's own name by default."""
    url: Url = "https://api.open-meteo.com/v1/forecast"
    """Another address for the service."""

    def check(self, site: Site) -> None:
        if site.place is None:
            raise ValueError("Open-Meteo needs to know the place; add site.latitude and site.longitude")

    def column(self, key: str) -> str:
        if (self.variable or key) not in _NAMES:
            raise BadKey("variable", f"it is missing; add one of: {', '.join(get_args(Variable))}")
        return self.variable or key

    def request(self, site: Site, start: float, end: float) -> Request:
        first, last = (
            datetime.fromtimestamp(t, UTC).date() for t in (start, min(end + HOUR, start + 22 * DAY))
        )
        place = {"latitude": str(site.latitude), "longitude": str(site.longitude)}
        dates = {"start_date": first.isoformat(), "end_date": last.isoformat()}
        form = {"hourly": ",".join(_NAMES.values()), "wind_speed_unit": "ms", "timeformat": "unixtime"}
        return Request(self.url, place | dates | form)

    def parse(self, body: bytes) -> dict[str, Intervals]:
        reply = json.loads(body)
        block = "hourly" if "hourly" in reply else "minutely_15"
        table, units = reply[block], reply[f"{block}_units"]
        stamps = np.array([_seconds(stamp, reply["utc_offset_seconds"]) for stamp in table["time"]])
        columns = {}
        for variable, name in _NAMES.items():
            given = name if name in table else f"{name}_instant"
            if given not in table:
                continue
            values = np.array([math.nan if v is None else v for v in table[given]]) * _FACTORS[units[given]]
            # Radiation is the mean of the time before its stamp; everything else holds at the stamp.
            summed = units[given] == "W/m²" and given == name
            means = values[1:] if summed else (values[:-1] + values[1:]) / 2
            columns[str(variable)] = Intervals.of(stamps[:-1], stamps[1:], means)
        return columns

    def due(self, now: float, fetched: float, known_until: float) -> bool:
        return now - fetched >= HOUR - 60


def _seconds(stamp: str | float, offset: float) -> float:
    if isinstance(stamp, str):  # one offset holds for the whole reply, even across a clock change
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp() - offset
    return float(stamp)
