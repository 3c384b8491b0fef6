"""A clock that runs as fast as the daemon and the simulated home can take turns.

Time stands still until every message in flight has arrived and every plan is made. So the result does not
depend on the machine's speed, although all traffic goes through real sockets.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from apscheduler.triggers.base import BaseTrigger

from hems.service.daemon import Daemon
from simulators.rig import Rig

_PATIENCE_SECONDS = 5.0
_PLANNING_SECONDS = 120.0


@dataclass
class _Alarm:
    trigger: BaseTrigger
    job: Callable[[], None]
    due: float = 0.0

    def set_after(self, now: float) -> None:
        self.due = self.trigger.get_next_fire_time(None, datetime.fromtimestamp(now + 1e-3, UTC)).timestamp()


class Lockstep:
    """The daemon's timekeeper. It stops the daemon at `end`, and calls `on_step` whenever time moves."""

    def __init__(self, rig: Rig, end: float, on_step: Callable[[Daemon], None] = lambda daemon: None) -> None:
        self._rig, self._end, self._on_step = rig, end, on_step
        self._alarms: list[_Alarm] = []
        self._published_at = -math.inf
        self.daemon = Daemon(rig.home.config, self)
        self._in_flight_before = self._in_flight()

    def now(self) -> float:
        return self._rig.home.now

    def monotonic(self) -> float:
        return self._rig.home.now

    def schedule(self, trigger: BaseTrigger, job: Callable[[], None]) -> None:
        self._alarms.append(_Alarm(trigger, job))
        self._alarms[-1].set_after(self.now())

    def close(self) -> None:
        self._alarms.clear()

    def sleep(self, seconds: float, stop: threading.Event) -> None:
        self.settle()
        if stop.is_set():
            return
        self._rig.home.advance(min(self.now() + seconds, self._end))
        self._on_step(self.daemon)
        if (
            self._rig.mqtt
            and self.now() - self._published_at >= self.daemon.config.control.interval_seconds - 0.2
        ):
            self._rig.mqtt.publish()
            self._published_at = self.now()
            self.settle()
        if self.now() >= self._end - 1e-3:
            stop.set()
            return
        for alarm in self._alarms:
            if alarm.due <= self.now():
                alarm.set_after(self.now())
                alarm.job()
                self.settle()

    def settle(self) -> None:
        self.daemon.wait_idle(_PLANNING_SECONDS)
        broker, end = self.daemon.links.broker, time.monotonic() + _PATIENCE_SECONDS
        while broker and (not broker.connections or self._in_flight() != self._in_flight_before):
            if time.monotonic() > end:  # something was lost, as it may be at QoS 0
                self._in_flight_before = self._in_flight()
                return
            time.sleep(0.0005)

    def _in_flight(self) -> tuple[int, int]:
        broker, devices = self.daemon.links.broker, self._rig.mqtt
        if broker is None or devices is None:
            return 0, 0
        return broker.sent - devices.received, devices.sent - broker.received
