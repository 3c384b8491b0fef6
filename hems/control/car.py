"""The intent for a car."""

import math

from hems.control.situation import Intent, Memory, Shed, Situation
from hems.control.storage import policy_kw, range_kw
from hems.devices.ev import Car

_DEAD_BAND_KW = 0.2


def intent(
    name: str, car: Car, now: Situation, memory: Memory, surplus_kw: float | None, spare_kw: float = 0.0
) -> Intent:
    """`surplus_kw` would bring the grid to zero. `spare_kw` is the surplus that it pays to give this car."""
    least, most = range_kw(car, now.reading(name, "soc_percent"), now)
    if now.reading(name, "plugged") == 0:
        least = most = 0.0
    grain = car.driver.step_kw if car.driver else 0.0
    lowest = max(math.ceil(car.min_charge_kw / grain - 1e-6), 1) * grain if grain else car.min_charge_kw
    last_kw = memory.expected_kw.get(name, now.reading(name) or 0.0)
    was_on, seconds = memory.held.get(name, (False, math.inf))
    was_on = was_on and last_kw > 0

    if forced := now.forced.get(name):
        power, reason = car.charge_kw * (forced == "boost"), "override"
    else:
        planned, (low, high) = now.planned(name), policy_kw(car, surplus_kw)
        power, reason = (car.fail_safe_kw, "no_plan") if planned is None else (planned, "plan")
        power = min(max(power, low), high)
        if power >= 0 and (taken := _taken_kw(spare_kw, lowest, last_kw * was_on)) > power + 1e-3:
            power, reason = taken, "surplus"
    if 0 < power < car.min_charge_kw - 1e-3:
        power = 0.0
    if car.min_charge_kw and was_on and power <= 0 and seconds < 60 * car.min_on_minutes:
        power, reason = lowest, "min_on_time"
    elif car.min_charge_kw and not was_on and power > 0 and seconds < 60 * car.min_off_minutes:
        power, reason = 0.0, "min_off_time"
    if now.meter_dead:
        least, most = 0.0, min(most, car.fail_safe_kw)
        reason = reason if reason == "no_plan" else "no_reading"
    if grain:
        most = math.floor(most / grain + 1e-6) * grain
    if most < lowest - 1e-3:
        most = 0.0
    power = min(max(power, lowest), most) if power > 1e-3 else min(max(power, least), 0.0)
    # Only a guard may make it supply more than planned, and rounding may raise a charge by one step.
    top = min(power + grain, most) if power > 0 else 0.0
    return Intent(power, min(least, power), top, Shed.CAR, reason, step_kw=lowest, grain_kw=grain)


def _taken_kw(spare_kw: float, lowest_kw: float, last_kw: float) -> float:
    """How much of a surplus to take, with dead bands against its flicker."""
    if spare_kw <= 0 or spare_kw < lowest_kw + (-_DEAD_BAND_KW if last_kw else _DEAD_BAND_KW):
        return 0.0
    return last_kw if last_kw and 0 <= spare_kw - last_kw < _DEAD_BAND_KW else max(spare_kw, lowest_kw)
