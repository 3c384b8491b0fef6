"""Open-Meteo: hourly weather forecasts, without a key. Free for non-commercial use."""

import json
from datetime import UTC, datetime
from typing import ClassVar, Literal, get_args

import numpy as np

from hems.config.sections import Site
from hems.core.schema import BadKey
from hems.core.timeline import DAY, HOUR
from hems.feeds.need import CARBON, Need
from hems.feeds.providers.base import Ask, Columns, Request, WebProvider, insist_on_place, unfit
from hems.feeds.rows import BadReply, intervals, number

Variable = Literal["outdoor_c", "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "wind_m_s"]
_NAMES: dict[Variable, str] = {
    "outdoor_c": "temperature_2m",
    "ghi_w_m2": "shortwave_radiation",
    "dni_w_m2": "direct_normal_irradiance",
    "dhi_w_m2": "diffuse_radiation",
    "wind_m_s": "wind_speed_10m",
}
_FACTORS = {"°C": 1.0, "W/m²": 1.0, "m/s": 1.0, "km/h": 1 / 3.6}


class OpenMeteo(WebProvider):
    """Weather at `site.latitude` and `site.longitude`."""

    gives: ClassVar[str] = "weather"
    address: ClassVar[str] = "https://api.open-meteo.com/v1/forecast"
    local: ClassVar[frozenset[str]] = frozenset({"variable"})

    variable: Variable | None = None
    """What to take. Under `weather`, the key's own name by default."""

    def check(self, site: Site) -> None:
        insist_on_place(site)

    def column(self, need: Need) -> str:
        if need.kind == "price" or need.quantity == CARBON:
            raise unfit(self.gives, need)
        variable = self.variable or need.name
        if variable not in _NAMES:
            raise BadKey("variable", f"it is missing; add one of: {', '.join(get_args(Variable))}")
        if variable != need.name and not need.scaled:
            raise BadKey("variable", f"{variable} is not {need.name}; add the 'scale' that converts it")
        return variable

    def requests(self, ask: Ask) -> list[Request]:
        site, start, end = ask.site, ask.start, ask.end
        first, last = (
            datetime.fromtimestamp(t, UTC).date() for t in (start, min(end + HOUR, start + 22 * DAY))
        )
        place = {"latitude": str(site.latitude), "longitude": str(site.longitude)}
        dates = {"start_date": first.isoformat(), "end_date": last.isoformat()}
        form = {"hourly": ",".join(_NAMES.values()), "wind_speed_unit": "ms", "timeformat": "unixtime"}
        return [Request(self.at(), place | dates | form)]

    def parse(self, body: bytes, ask: Ask) -> Columns:
        reply = json.loads(body)
        block = "hourly" if "hourly" in reply else "minutely_15"
        table, units = reply[block], reply[f"{block}_units"]
        stamps = np.array([_seconds(stamp, reply["utc_offset_seconds"]) for stamp in table["time"]])
        columns = {}
        for variable, name in _NAMES.items():
            given = name if name in table else f"{name}_instant"
            if given not in table:
                continue
            if units[given] not in _FACTORS:
                raise BadReply(f"its {given} is in {units[given]}, which is not known")
            values = np.array([number(v) for v in table[given]]) * _FACTORS[units[given]]
            # Radiation is the mean of the time before its stamp; everything else holds at the stamp.
            summed = units[given] == "W/m²" and given == name
            means = values[1:] if summed else (values[:-1] + values[1:]) / 2
            columns[str(variable)] = intervals(zip(stamps[:-1], stamps[1:], means, strict=True))
        return columns


def _seconds(stamp: str | float, offset: float) -> float:
    if isinstance(stamp, str):  # one offset holds for the whole reply, even across a clock change
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp() - offset
    return float(stamp)
