"""Simulated providers over HTTP, in the real services' formats."""

import json
import threading
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

import numpy as np

from hems.core.timeline import DAY, HOUR, instant
from simulators.home import SimulatedHome

Query = Mapping[str, str]

_MARKET = ZoneInfo("Europe/Vienna")
_VARIABLES = {
    "temperature_2m": ("outdoor_c", "°C"),
    "shortwave_radiation": ("ghi_w_m2", "W/m²"),
    "direct_normal_irradiance": ("dni_w_m2", "W/m²"),
    "diffuse_radiation": ("dhi_w_m2", "W/m²"),
    "wind_speed_10m": ("wind_m_s", "m/s"),
}


def _awattar(home: SimulatedHome, query: Query) -> Any:
    """Tomorrow's prices appear at 14:00."""
    local = datetime.fromtimestamp(home.now, _MARKET)
    published = instant(local.date() + timedelta(days=2 if local.hour >= 14 else 1), 0, _MARKET)
    start = int(query.get("start", home.now * 1000)) / 1000 // HOUR * HOUR
    hours = np.arange(start, min(int(query.get("end", (start + DAY) * 1000)) / 1000, published), HOUR)
    rows = [
        {
            "start_timestamp": t * 1000,
            "end_timestamp": (t + 3600) * 1000,
            "marketprice": price,
            "unit": "Eur/MWh",
        }
        for t, price in zip(
            map(int, hours), np.round(1000 * home.world.spot_price(hours), 2).tolist(), strict=True
        )
    ]
    return {"object": "list", "data": rows}


def _open_meteo(home: SimulatedHome, query: Query) -> Any:
    first, last = (
        instant(date.fromisoformat(query[key]), 0, ZoneInfo("UTC")) for key in ("start_date", "end_date")
    )
    stamps = np.arange(first, last + DAY, HOUR)
    at_stamp, hour_before = home.world.weather(stamps), home.world.weather(stamps - HOUR / 2)
    times: list[Any] = [f"{datetime.fromtimestamp(stamp, UTC):%Y-%m-%dT%H:%M}" for stamp in stamps]
    hourly = {"time": stamps.astype(int).tolist() if query.get("timeformat") == "unixtime" else times}
    units = {}
    for name in query["hourly"].split(","):
        key, units[name] = _VARIABLES[name]
        values = (hour_before if units[name] == "W/m²" else at_stamp)[key]
        if units[name] == "m/s" and query.get("wind_speed_unit") != "ms":
            values, units[name] = values * 3.6, "km/h"
        hourly[name] = np.round(values, 1).tolist()
    return {"utc_offset_seconds": 0, "timezone": "GMT", "hourly_units": units, "hourly": hourly}


SERVICES: Mapping[str, Callable[[SimulatedHome, Query], Any]] = {
    "awattar": _awattar,
    "open-meteo": _open_meteo,
}


class ProviderServer:
    def __init__(self, home: SimulatedHome, address: tuple[str, int], routes: Mapping[str, str]) -> None:
        """`routes` names the provider at each path."""
        self.down = False
        """For tests: answer every call with an error."""
        self.calls = 0
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                server.calls += 1
                url = urlsplit(self.path)
                if server.down or url.path not in routes:
                    self.send_error(HTTPStatus.SERVICE_UNAVAILABLE if server.down else HTTPStatus.NOT_FOUND)
                    return
                try:
                    body = json.dumps(SERVICES[routes[url.path]](home, dict(parse_qsl(url.query)))).encode()
                except (KeyError, ValueError):
                    self.send_error(HTTPStatus.BAD_REQUEST)
                    return
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, format: str, *args: Any) -> None:
                """Calls are counted, not logged."""

        self._server = ThreadingHTTPServer(address, Handler)
        threading.Thread(
            target=self._server.serve_forever, args=(0.05,), name="providers", daemon=True
        ).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
