"""A heated room that is leakier and heavier than configured, with a slow radiator and people in it."""

from functools import lru_cache

from hems.devices.heater import Heater
from simulators.devices.base import Moment, Simulated, Watch, lagged

_PEOPLE_KW = 0.1
_RADIATOR_SECONDS = 600
_TOLERATED_C, _TOLERATED_SECONDS = 0.75, 1800
_WARM_UP_HOURS = 3


class SimulatedHeater(Simulated[Heater]):
    """Its own thermostat starts early enough to be warm when a comfort period begins."""

    def begin(self) -> None:
        s = self.settings
        self.resistance, self.capacitance = 0.93 * s.resistance_c_per_kw, 1.1 * s.capacitance_kwh_per_c
        self.temperature = s.temperature_c
        self._radiator_kw = 0.0
        self._cold, self._hot = Watch(_TOLERATED_SECONDS), Watch(_TOLERATED_SECONDS)
        self._floor = lru_cache(maxsize=512)(self._floor_in_minute)

    def _floor_in_minute(self, minute: int) -> float:
        now, zone = minute * 60, self.config.site.zone
        floors = [band.min_c for band in self.settings.comfort if any(band.turns(now, now, zone))]
        return floors[-1] if floors else self.settings.frost_c

    def accepts_kw(self) -> tuple[float, float]:
        return 0.0, self.settings.power_kw

    def move(self, moment: Moment) -> None:
        s, minute, outdoor = self.settings, int(moment.now // 60), moment.series["weather.outdoor_c"]
        wanted = self.setpoint_kw
        if wanted is None:
            target = max(self._floor(minute + 60 * hours) for hours in range(_WARM_UP_HOURS + 1))
            holding_kw = ((target - outdoor) / self.resistance - _PEOPLE_KW) / s.cop
            wanted = min(max(holding_kw + 2 * s.power_kw * (target - self.temperature), 0), s.power_kw)
        self.power_kw = wanted
        self._radiator_kw = lagged(self._radiator_kw, wanted * s.cop, moment.seconds, _RADIATOR_SECONDS)
        loss_kw = (self.temperature - outdoor) / self.resistance
        self.temperature += (self._radiator_kw + _PEOPLE_KW - loss_kw) * moment.hours / self.capacitance
        if self._cold.expired(self.temperature < self._floor(minute) - _TOLERATED_C, moment.seconds):
            self.violate(f"let the room fall to {self.temperature:.1f} °C")
        if self._hot.expired(wanted > 0 and self.temperature > s.max_c + _TOLERATED_C, moment.seconds):
            self.violate(f"heated the room to {self.temperature:.1f} °C")

    def readings(self) -> dict[str, float]:
        return super().readings() | {"temperature_c": round(self._noise.gauss(self.temperature, 0.02), 2)}

    def stored_kwh(self) -> float:
        return self.temperature * self.capacitance / self.settings.cop
