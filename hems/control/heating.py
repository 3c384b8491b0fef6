"""The intent for a heater: the planned power, corrected by the measured temperature."""

import math

from hems.control.situation import Intent, Shed, Situation
from hems.core.timeline import Timeline
from hems.devices.base import IDLE_KW
from hems.devices.heater import Heater

# The correction aims to close an error in this time. Faster would chase the sensor's noise.
_CLOSING_HOURS = 1.0


def heater(name: str, room: Heater, now: Situation) -> Intent:
    measured, planned = now.reading(name, "temperature_c"), now.planned(name)
    seen = now.reading(name)
    drawn = room.power_kw if seen is None else seen
    if measured is None:
        return Intent(drawn, 0.0, drawn, Shed.HEATING, "no_reading", auto=True)
    if measured >= room.max_c:
        return Intent(0.0, 0.0, 0.0, Shed.HEATING, "max_temperature")
    if measured <= room.frost_c:
        return Intent(room.power_kw, 0.0, room.power_kw, Shed.HEATING, "frost")
    target = now.plan.expects(name, "temperature_c", now.now) if now.plan else None
    if planned is None or target is None:
        return Intent(drawn, 0.0, drawn, Shed.HEATING, "no_plan", auto=True)
    low, high = (float(edge[0]) for edge in room.band(Timeline(now.now, 1, 1, now.config.site.zone)))
    gain = room.capacitance_kwh_per_c / room.cop / _CLOSING_HOURS
    power, reason = planned + gain * (target - measured), "plan"
    if planned < IDLE_KW and (math.isnan(low) or measured > low):
        power = 0.0  # a coasting room that is still comfortable can wait for the next plan
    if measured < low - 0.2:
        power, reason = max(power, planned + 4 * gain * (low - measured)), "too_cold"
    if measured >= high:
        power, reason = 0.0, "max_temperature"
    power = min(max(power, 0.0), room.power_kw)
    return Intent(power, 0.0, power, Shed.HEATING, reason)
