"""The intent for a heater: the planned power, corrected by the measured temperature.

As in the planner, temperatures are signed so that the device raises them, which makes cooling the same.
"""

import math

from hems.control.situation import Intent, Memory, Shed, Situation
from hems.core.timeline import Timeline
from hems.devices.base import IDLE_KW
from hems.devices.heater import Heater

# The correction aims to close an error in this time. Faster would chase the sensor's noise.
_CLOSING_HOURS = 1.0
_TOLERATED_C = 0.2
_HYSTERESIS_C = 0.4


def heater(name: str, room: Heater, now: Situation, memory: Memory) -> Intent:
    measured, planned, seen = now.reading(name, "temperature_c"), now.planned(name), now.reading(name)

    # A thermostat decides its own power, so all that hems can count on is on or off.
    switched = room.switched or bool(room.driver and room.driver.takes_temperature)
    forced = now.forced.get(name)

    def intent(power_kw: float, reason: str, *, auto: bool = False) -> Intent:
        # Any power above 0 closes a relay, so the guard must take all of it or none.
        step_kw = max(room.power_kw, power_kw) if switched else 0.0
        grain = room.driver.step_kw if room.driver and not switched else 0.0
        most = min(power_kw + grain, room.power_kw) if grain and power_kw else power_kw
        return Intent(power_kw, 0.0, most, Shed.HEATING, reason, auto, step_kw, grain_kw=grain)

    drawn = room.power_kw if seen is None else seen
    if measured is None:
        return intent(drawn, "no_reading", auto=True)
    if room.sign * (measured - room.limit_c) >= 0:
        return intent(0.0, _limit_reason(room))
    if not room.cools and measured <= room.frost_c:
        return intent(room.power_kw, "frost")
    target = now.plan.expects(name, "temperature_c", now.now) if now.plan else None
    was_on, seconds = memory.held.get(name, ((seen or 0.0) > room.power_kw / 4, math.inf))
    if forced:
        # The dead band keeps a boost from chattering at the room's limit.
        has_room = was_on or room.sign * (room.limit_c - measured) > _HYSTERESIS_C
        power, reason = room.power_kw * (forced == "boost" and has_room), "override"
    elif planned is None or target is None:
        return intent(drawn, "no_plan", auto=True)
    else:
        power, reason = _corrected(name, room, now, room.sign * measured, room.sign * target, planned)
        if switched and power > 0 and reason == "plan":
            power *= _relay(room.sign * (target - measured), planned / room.power_kw, was_on=was_on)
    if switched:
        on = power > 0
        if on != was_on and seconds < 60 * (room.min_on_minutes if was_on else room.min_off_minutes):
            on, reason = was_on, "min_on_time" if was_on else "min_off_time"
        power = room.power_kw * on
    return intent(power, reason)


def _limit_reason(room: Heater) -> str:
    return "min_temperature" if room.cools else "max_temperature"


def _band(name: str, room: Heater, now: Situation) -> tuple[float, float]:
    """The signed band that holds now. It has no floor where the plan has dropped a valued comfort."""
    edges = room.band(Timeline(now.now, 1, 1, now.config.site.zone))
    low, high = sorted(room.sign * float(edge[0]) for edge in edges)
    planned = now.planned(name, "temperature_c")
    if room.value_per_kwh and planned is not None and room.sign * planned < low - 0.01:
        low = math.nan
    return low, high


def _corrected(
    name: str, room: Heater, now: Situation, measured: float, target: float, planned_kw: float
) -> tuple[float, str]:
    low, high = _band(name, room, now)
    cop = max((point.cop for point in room.cop_curve), default=room.cop)  # errs on the gentle side
    gain = room.capacitance_kwh_per_c / cop / _CLOSING_HOURS
    power, reason = planned_kw + gain * (target - measured), "plan"
    if planned_kw < IDLE_KW and (math.isnan(low) or measured > low):
        power = 0.0  # a coasting room that is still comfortable can wait for the next plan
    if measured < low - _TOLERATED_C:
        power = max(power, planned_kw + 4 * gain * (low - measured))
        reason = "too_warm" if room.cools else "too_cold"
    if measured >= high:
        power, reason = 0.0, _limit_reason(room)
    return min(max(power, 0.0), room.power_kw), reason


def _relay(behind_c: float, duty: float, *, was_on: bool) -> bool:
    """A thermostat on the planned temperature. The more power is planned, the higher its dead band lies."""
    return behind_c > _HYSTERESIS_C * (0.5 - 0.5 * duty - was_on)
