"""An appliance that is loaded once a window, and notices if it is run twice, cut short or forgotten."""

from hems.core.timeline import Occurrence
from hems.devices.appliance import Appliance
from simulators.devices.base import Moment, Simulated


class SimulatedAppliance(Simulated[Appliance]):
    """Unmanaged, it starts when its window opens. Left by its manager, it only finishes a cycle."""

    def begin(self) -> None:
        self.runs = 0
        self._born = self.now
        self._window: Occurrence | None = None
        self._ran = 0.0
        self._next_look = self.now
        self._slack = 3 * self.config.control.interval_seconds + 30

    def accepts_kw(self) -> tuple[float, float]:
        return 0.0, self.settings.power_kw

    def move(self, moment: Moment) -> None:
        s, needed, was_on = self.settings, self.settings.minutes * 60, self.power_kw > 0
        self._follow_windows(moment.now)
        unfinished = self._window is not None and self._window.opens <= moment.now and self._ran < needed
        if self.setpoint_kw is not None:
            on = self.setpoint_kw > 0
        else:
            on = unfinished and (not self.commands or (was_on and not s.interruptible))
        if on and not was_on:
            if self._window is None:
                self.violate("was started outside its window")
            elif self._ran > needed - self._slack and not s.interruptible:
                self.violate("was run a second time")
            self.runs += not self._ran
        if was_on and not on and not s.interruptible and self._ran < needed - self._slack:
            self.violate(f"was cut off after {self._ran / 60:.0f} minutes")
        if on and self._ran <= needed + self._slack < self._ran + moment.seconds:
            self.violate("ran too long")
        self._ran += moment.seconds * on
        self.power_kw = 0.97 * s.power_kw * on

    def _follow_windows(self, now: float) -> None:
        if now < self._next_look:
            return
        self._next_look, s = now // 60 * 60 + 60, self.settings
        current = next(s.window.turns(now, now + self._slack, self.config.site.zone), None)
        old, overrun = self._window, self.config.planner.slot_minutes * 60 + self._slack
        if old == current or (old and self.power_kw and now < old.closes + overrun):
            return
        if old and self._ran < s.minutes * 60 - self._slack:
            self.violate(f"ran {self._ran / 60:.0f} of its {s.minutes:g} minutes")
        fits = current and max(current.opens, self._born) + s.minutes * 60 <= current.closes
        self._window, self._ran = current if fits else None, 0.0
