"""Relays with timers, and what may be wired to them."""

import math
from collections.abc import Sequence
from typing import Protocol

from hems.devices.appliance import Appliance
from hems.devices.heater import Heater
from simulators.mqtt_vendors.base import Site

_THERMOSTAT_BAND_C = 1.0
_LONGEST_BLOCK_SECONDS = 7200


class Load(Protocol):
    def follow(self, closed: Sequence[bool]) -> None: ...


class Relays:
    def __init__(self, site: Site, load: Load, closed: Sequence[bool]) -> None:
        self._site, self._load = site, load
        self.closed = list(closed)
        self.flips_at = [math.inf] * len(closed)
        load.follow(self.closed)

    def switch(self, place: int, closed: bool, for_seconds: float = math.inf) -> None:
        self.closed[place], self.flips_at[place] = closed, self._site.home.now + for_seconds
        self._load.follow(self.closed)

    def tick(self) -> None:
        for place, due in enumerate(self.flips_at):
            if self._site.home.now > due:
                self.switch(place, not self.closed[place])
        self._load.follow(self.closed)


class Switched:
    """A load behind one relay."""

    def __init__(self, site: Site) -> None:
        self._site, self._was_closed, self._calling = site, False, True

    @classmethod
    def relay(cls, site: Site) -> Relays:
        return Relays(site, cls(site), [not isinstance(site.device.settings, Appliance)])

    def follow(self, closed: Sequence[bool]) -> None:
        site, settings = self._site, self._site.device.settings
        if isinstance(settings, Heater):  # a plain thermostat in series, set to the heater's limit
            beyond = settings.sign * (site.home.readings(site.name)["temperature_c"] - settings.limit_c)
            self._calling = beyond < -_THERMOSTAT_BAND_C * (not self._calling)
        if not (closed[0] and isinstance(settings, Appliance) and not settings.pauses):
            site.drive(settings.power_kw * (closed[0] and self._calling))
        elif not self._was_closed:  # given power, it runs its programme once and ends by itself
            site.home.command(site.name, settings.power_kw, site.home.now + 30)
        self._was_closed = closed[0]


class SgReadyPump:
    """A heat pump that objects to contacts that break the label's rules."""

    def __init__(self, site: Site) -> None:
        self._site, self._state, self._since = site, "0:0", -math.inf
        self._blocked, self._raised = site.parameters["off_state"], site.parameters["draw_state"]

    def follow(self, closed: Sequence[bool]) -> None:
        site, now, state = self._site, self._site.home.now, f"{closed[0]:d}:{closed[1]:d}"
        if state != self._state:
            if state == "1:1" and state not in (self._blocked, self._raised):
                site.device.violate("saw both SG-Ready contacts closed")
            if state == "1:1" == self._raised and (self._state != "0:1" or now == self._since):
                site.device.violate("was forced on without being raised first")
            self._state, self._since = state, now
        slack = 2 * site.home.config.control.interval_seconds
        if state == self._blocked and now - self._since > _LONGEST_BLOCK_SECONDS + slack:
            site.device.violate("was blocked for more than two hours")
            self._since = now
        raised = state in ("0:1", self._raised)
        site.drive(0.0 if state == self._blocked else site.device.accepts_kw()[1] if raised else None)
