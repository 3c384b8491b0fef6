"""What really happens around the home: the config's series, and the noise that no forecast knows."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hems.config.home import Config
from hems.core.arrays import Array, decay
from hems.core.intervals import Intervals
from hems.core.series import Key, find_series
from hems.core.timeline import DAY, HOUR, MINUTES_A_DAY, Timeline
from hems.feeds.sources import Sources
from hems.forecast.outlook import outlook
from simulators import nature

_KETTLE_KW, _KETTLE_MINUTES, _KETTLES_A_DAY = 2.0, 4, 3


class World:
    def __init__(self, config: Config, spot_price: Callable[[Array], Array] = nature.spot_price) -> None:
        self.config, self.spot_price = config, spot_price
        self._files = Sources(config)
        self._specs = {key: part for top, spec in find_series(config) for key, part in spec.parts(top)}
        self._day = lru_cache(maxsize=2)(self._make_day)

    def at(self, now: float) -> dict[str, float]:
        """Every series by its dotted key, for the minute that holds `now`."""
        return self._day(int(now // DAY))[int(now % DAY // 60)]

    def weather(self, seconds: Array) -> dict[str, Array]:
        site = self.config.site
        return nature.weather(seconds, 48 if site.latitude is None else site.latitude, site.longitude or 0)

    def _make_day(self, day: int) -> list[dict[str, float]]:
        timeline = Timeline(day * DAY, 1, MINUTES_A_DAY, self.config.site.zone)
        series = outlook(self.config, timeline, lambda key: self._truth(key, timeline)).values
        rng = np.random.default_rng(day)

        def flicker(size: float, minutes: float) -> Array:
            keep = 1 - 1 / minutes
            return decay(0, keep, rng.normal(0, size * np.sqrt(1 - keep**2), timeline.n))

        series["demand.electric_kw"] = series["demand.electric_kw"] * (0.97 + flicker(0.12, 20))
        for minute in rng.integers(5 * 60, 21 * 60, _KETTLES_A_DAY):
            series["demand.electric_kw"][minute : minute + _KETTLE_MINUTES] += _KETTLE_KW
        clouds = np.maximum(1 + flicker(0.12, 15), 0)
        for key in series:
            if key.endswith((".output_kw", "_w_m2")):
                series[key] = series[key] * clouds
        if "weather.outdoor_c" in series:
            series["weather.outdoor_c"] = series["weather.outdoor_c"] + flicker(0.6, 180)
        return [
            dict(zip(series, row, strict=True)) for row in np.column_stack(list(series.values())).tolist()
        ]

    def _truth(self, key: Key, timeline: Timeline) -> Intervals:
        spec = self._specs[key]
        if spec.file is not None:
            return self._files.data(key)
        if key[0] == "tariff":
            hours = np.arange(timeline.start, timeline.end, HOUR)
            return Intervals.of(hours, hours + HOUR, self.spot_price(hours))
        edges = timeline.edges
        return Intervals.of(
            edges[:-1], edges[1:], self.weather(edges[:-1])[spec.options.get("variable", key[-1])]
        )
