"""Means of the readings for each slot, written in hourly batches to spare the SD card."""

import threading
from collections import deque
from datetime import datetime

from hems.config.home import GRID, Config
from hems.control.situation import Readings
from hems.core.timeline import DAY, Timeline, instant
from hems.service.store import HistoryRow, Store

KEEP_DAYS = 400
_MAX_UNSAVED_ROWS = 20_000


class History:
    def __init__(self, config: Config, store: Store) -> None:
        self._config, self._store = config, store
        self._lock = threading.Lock()
        self._unsaved: deque[HistoryRow] = deque(maxlen=_MAX_UNSAVED_ROWS)
        self._slot: Timeline | None = None
        self._sums: dict[str, tuple[float, float]] = {}

    def record(self, readings: Readings, now: float, elapsed: float) -> None:
        """Count the readings for the `elapsed` seconds before `now`."""
        middle = now - elapsed / 2
        if self._slot is None or self._slot.slot_at(middle) != 0:
            self._close_slot()
            self._slot = self._config.timeline(middle)
        values = {f"{name}.{key}": value for name, each in readings.items() for key, value in each.items()}
        powers = [values.get(f"{name}.power_kw") for name in (GRID, *self._config.devices)]
        if len(known := [power for power in powers if power is not None]) == len(powers):
            values["demand.electric_kw"] = known[0] - sum(known[1:])
        if powers[0] is not None:
            values["grid.import_kw"] = max(powers[0], 0)
        seconds = min(elapsed, 2 * self._config.control.interval_seconds)
        for key, value in values.items():
            total, covered = self._sums.get(key, (0.0, 0.0))
            self._sums[key] = total + value * seconds, covered + seconds

    def _close_slot(self) -> None:
        if slot := self._slot:
            with self._lock:
                self._unsaved += (
                    (int(slot.start), key, int(slot.seconds), total / covered)
                    for key, (total, covered) in self._sums.items()
                    if covered >= slot.seconds / 2  # a mean of less would be a guess
                )
        self._sums = {}

    def flush(self) -> None:
        with self._lock:
            rows = list(self._unsaved)
            self._unsaved.clear()
        if rows and not self._store.add_history(rows, self._oldest_to_keep(rows[-1][0])):
            with self._lock:
                self._unsaved.extendleft(reversed(rows))

    def _oldest_to_keep(self, newest: int) -> float:
        """Prune only after weeks of steady running, or a clock that leaps years ahead would erase it all."""
        continuous = self._store.has_history(newest - 30 * DAY, newest - 7 * DAY)
        return newest - KEEP_DAYS * DAY if continuous else 0

    def peak_kw(self, now: float) -> float:
        """The highest slot of import so far in the capacity charge's period."""
        capacity, zone = self._config.tariff.capacity, self._config.site.zone
        if capacity is None:
            return 0.0
        today = datetime.fromtimestamp(now, zone).date()
        since = instant(today if capacity.period == "day" else today.replace(day=1), 0, zone)
        return max((row[3] for row in self._store.history("grid.import_kw", since, now)), default=0.0)
