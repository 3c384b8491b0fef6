"""Waiting and scheduling, on the system's clock or on a simulated one."""

import threading
import time
from collections.abc import Callable
from datetime import UTC
from typing import Protocol

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from hems.core.clock import Clock


class Timekeeper(Clock, Protocol):
    def sleep(self, seconds: float, stop: threading.Event) -> None:
        """Wait on the monotonic clock, or until `stop` is set."""

    def schedule(self, trigger: BaseTrigger, job: Callable[[], None]) -> None: ...

    def close(self) -> None: ...


class SystemTime:
    def __init__(self) -> None:
        # By default a run more than a second late is skipped, as after a suspend or a step of the clock.
        defaults = {"misfire_grace_time": None, "coalesce": True}
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults=defaults)

    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float, stop: threading.Event) -> None:
        stop.wait(seconds)

    def schedule(self, trigger: BaseTrigger, job: Callable[[], None]) -> None:
        self._scheduler.add_job(job, trigger)
        if not self._scheduler.running:
            self._scheduler.start()

    def close(self) -> None:
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)
