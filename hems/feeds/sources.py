"""The files and providers behind a config's series."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Literal

from pydantic import ValidationError

from hems.config.home import Config
from hems.config.source import first_fault
from hems.core.errors import FeedDown, InputError, suggest
from hems.core.intervals import Intervals
from hems.core.schema import BadKey, refuse_unknown
from hems.core.series import Key, Series, dotted, find_series
from hems.core.timeline import Timeline
from hems.feeds.files import FileOptions, read_file
from hems.feeds.live import Cache, LiveFeed, identity
from hems.feeds.providers import PROVIDERS
from hems.forecast.outlook import NoData, Outlook, outlook

log = logging.getLogger(__name__)


class Sources:
    """Creating it checks every series' options and reads every file. It calls no provider."""

    def __init__(self, config: Config, cache: Cache | None = None) -> None:
        self._config = config
        self.feeds: dict[str, LiveFeed] = {}
        self._notes: dict[Key, tuple[str, ...]] = {}
        self._columns: dict[Key, tuple[LiveFeed, str]] = {}
        self._files: dict[Key, tuple[Series, FileOptions]] = {}
        self._rows: dict[Key, Intervals] = {}
        for top, series in find_series(config):
            for key, spec in series.parts(top):
                with self._blame(key, spec):
                    if spec.provider is not None:
                        self._add_provider(key, spec.provider, spec, cache)
                    elif spec.file is not None:
                        refuse_unknown(spec.options, [*FileOptions.model_fields, "add", "scale"])
                        self._files[key] = spec, FileOptions.model_validate(spec.options)
                        self._read(key)

    @contextmanager
    def _blame(self, key: Key, spec: Series) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            below, message = first_fault(error, spec.options)
            raise self._config.error((*key, *below), message) from None
        except ValueError as error:
            below = error.key if isinstance(error, BadKey) else ()
            raise self._config.error((*key, *below), str(error)) from None
        except InputError as error:
            raise self._config.error(key, str(error)) from None

    def _add_provider(self, key: Key, name: str, spec: Series, cache: Cache | None) -> None:
        if name not in PROVIDERS:
            raise BadKey("provider", f"'{name}' is unknown; {suggest(name, PROVIDERS)}")
        refuse_unknown(spec.options, [*PROVIDERS[name].model_fields, "add", "scale"])
        provider = PROVIDERS[name].model_validate(spec.options)
        if provider.prices != (_quantity(key) == "price"):
            raise BadKey("provider", f"'{name}' does not give what this key needs; choose another source")
        provider.check(self._config.site)
        if (feed_id := identity(name, provider, self._config)) not in self.feeds:
            self.feeds[feed_id] = LiveFeed(name, provider, self._config, cache)
        self._columns[key] = self.feeds[feed_id], provider.column(str(key[-1]))

    def _read(self, key: Key) -> None:
        spec, options = self._files[key]
        data = read_file(self._config.path(str(spec.file)), options, self._config.site.zone, _quantity(key))
        self._rows[key], self._notes[key] = data.intervals, data.notes

    def remarks(self) -> list[str]:
        """What the reader dropped or assumed in each file."""
        return [
            f"{dotted(k)}: {self._files[k][0].file}: {n}" for k, notes in self._notes.items() for n in notes
        ]

    def reread_files(self) -> None:
        """Take up changes to the files. One that has become unreadable keeps its last good rows."""
        for key in self._files:
            try:
                self._read(key)
            except InputError as error:
                log.warning("%s: keeping what was read before: %s", dotted(key), error)

    def refresh(self, now: float) -> bool:
        """Call the providers that are due. Returns whether there are new prices."""
        news = [feed for feed in self.feeds.values() if feed.refresh(now)]
        return any(feed.provider.prices for feed in news)

    def data(self, key: Key) -> Intervals:
        if key in self._rows:
            return self._rows[key]
        feed, column = self._columns[key]
        return feed.columns.get(column, Intervals.empty())

    def outlook(self, timeline: Timeline) -> Outlook:
        try:
            return outlook(self._config, timeline, self.data)
        except NoData as gap:
            key = gap.key
        if key in self._columns:
            feed = self._columns[key][0]
            raise FeedDown(f"{dotted(key)}: {feed.name}: {feed.error or 'it has no data for this time'}")
        raise self._uncovered(key, timeline)

    def check_files_cover(self, timeline: Timeline) -> None:
        """Insist that each file has something to say about the timeline."""
        for key, rows in self._rows.items():
            if not len(rows.between(timeline.start, timeline.end)):
                raise self._uncovered(key, timeline)

    def _uncovered(self, key: Key, timeline: Timeline) -> InputError:
        rows = self._rows[key]
        first, last = (datetime.fromtimestamp(t, timeline.zone) for t in (rows.start[0], rows.end[-1]))
        return self._config.error(
            key,
            f"{self._files[key][0].file} runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, and has "
            f"no rows for a plan from {timeline.local(0):%Y-%m-%d %H:%M}; add them, or choose another start",
        )


def _quantity(key: Key) -> Literal["power", "price", "other"]:
    name = next(str(part) for part in reversed(key) if part != "add")
    return (
        "price"
        if key[0] == "tariff" or name == "value_per_kwh"
        else "power"
        if name.endswith("_kw")
        else "other"
    )
