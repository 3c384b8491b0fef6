"""One provider's data, kept fresh: time-outs, back-off, and a cache that survives restarts."""

import hashlib
import json
import logging
import time
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from hems import __version__
from hems.config.home import Config
from hems.core.intervals import Intervals
from hems.core.timeline import DAY, HOUR
from hems.feeds.providers.base import Provider, Request
from hems.forecast.outlook import ESTIMATE_DAYS

if TYPE_CHECKING:
    import httpx

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_MAX_BYTES = 8 << 20
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 60, HOUR


class Cache(Protocol):
    def get(self, key: str) -> Any: ...

    def put(self, key: str, value: Any) -> bool: ...


class FetchError(Exception):
    """Its text never holds the request, which may carry a token."""


def identity(name: str, provider: Provider, config: Config) -> str:
    """The same for all series that one call can serve."""
    request = provider.request(config.site, 0, DAY)
    return f"{name}-{hashlib.sha256(json.dumps([request.url, request.params]).encode()).hexdigest()[:8]}"


class LiveFeed:
    def __init__(self, name: str, provider: Provider, config: Config, cache: Cache | None) -> None:
        self.name, self.provider = name, provider
        self.id = identity(name, provider, config)
        self._config, self._cache = config, cache
        stored = (cache and cache.get(f"feed/{self.id}")) or {}
        self.columns = {key: Intervals.of(*rows) for key, rows in stored.get("columns", {}).items()}
        self.fetched: float | None = stored.get("fetched")
        self.error: str | None = stored.get("error")
        self._tried: float = stored.get("tried", 0.0)
        self._failures: int = stored.get("failures", 0)

    def refresh(self, now: float) -> bool:
        """Call the provider if that is due. Returns whether the data now reaches further."""
        before = self._known_until()
        if not self._due(now, before):
            return False
        self._tried, start = now, now // HOUR * HOUR - ESTIMATE_DAYS * DAY
        end = now // HOUR * HOUR + max(self._config.planner.horizon_hours * HOUR, 2 * DAY) + 2 * HOUR
        try:
            news = self._parse(_fetch(self.provider.request(self._config.site, start, end)))
        except FetchError as error:
            self.error, self._failures = str(error), self._failures + 1
            log.warning("%s: %s", self.name, error)
        else:
            old = {key: rows.between(start, end) for key, rows in self.columns.items()}
            self.columns = old | {
                key: old.get(key, Intervals.empty()).updated(new) for key, new in news.items()
            }
            self.fetched, self.error, self._failures = now, None, 0
        self._save()
        return self._known_until() > before

    def _known_until(self) -> float:
        return min((float(rows.end[-1]) for rows in self.columns.values() if len(rows)), default=0.0)

    def _due(self, now: float, known_until: float) -> bool:
        if now < self._tried:  # the clock has stepped back
            return True
        if self._failures:
            wait = min(_FIRST_RETRY_SECONDS * 2 ** min(self._failures - 1, 10), _LAST_RETRY_SECONDS)
            return bool(now - self._tried >= wait)
        return self.fetched is None or self.provider.due(now, self.fetched, known_until)

    def _parse(self, body: bytes) -> dict[str, Intervals]:
        try:
            return self.provider.parse(body)
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise FetchError(
                f"its reply makes no sense ({type(error).__name__}: {str(error)[:80]})"
            ) from None

    def _save(self) -> None:
        if self._cache:
            rows = {k: [c.start.tolist(), c.end.tolist(), c.values.tolist()] for k, c in self.columns.items()}
            state = {
                "fetched": self.fetched,
                "error": self.error,
                "tried": self._tried,
                "failures": self._failures,
            }
            self._cache.put(f"feed/{self.id}", state | {"columns": rows})


@cache
def _client() -> "httpx.Client":
    import httpx  # slow to import, and `hems plan` on files does without it

    logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs whole URLs
    return httpx.Client(headers={"User-Agent": f"hems/{__version__}"}, timeout=_TIMEOUT_SECONDS)


def _fetch(request: Request) -> bytes:
    import httpx

    body, deadline = bytearray(), time.monotonic() + 2 * _TIMEOUT_SECONDS
    try:
        with _client().stream("GET", request.url, params=dict(request.params)) as reply:
            if reply.status_code != httpx.codes.OK:
                raise FetchError(f"it answered HTTP {reply.status_code}")
            for chunk in reply.iter_bytes():
                body += chunk
                if len(body) > _MAX_BYTES or time.monotonic() > deadline:
                    raise FetchError("its reply is too large or too slow")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise FetchError(f"it cannot be reached ({type(error).__name__})") from None
    return bytes(body)
