"""Intents for batteries and cars."""

from hems.config.home import GRID
from hems.control.situation import Intent, Shed, Situation
from hems.devices.battery import Battery, Storage
from hems.devices.ev import Car

_TRADING_KW = 0.01  # a planned grid power below this is self-consumption


def _range_kw(store: Storage, soc_percent: float | None, seconds: float) -> tuple[float, float]:
    """The powers that keep the charge within its limits until the next step."""
    if soc_percent is None:
        return 0.0, store.charge_kw
    hours = seconds / 3600
    above, below = (
        store.kwh(soc_percent - store.min_soc_percent),
        store.kwh(store.max_soc_percent - soc_percent),
    )
    return (
        -min(store.discharge_kw, max(above, 0) * store.discharge_efficiency / hours),
        min(store.charge_kw, max(below, 0) / store.charge_efficiency / hours),
    )


def battery(name: str, store: Battery, now: Situation, surplus_kw: float | None, *, leads: bool) -> Intent:
    """`surplus_kw` is what it would take to bring the grid to zero, if that is known.

    Only the battery that `leads` may be left to follow the meter: two would chase each other.
    """
    soc, planned = now.reading(name, "soc_percent"), now.planned(name)
    least, most = _range_kw(store, soc, now.config.control.interval_seconds)
    if soc is None or now.meter_dead:
        seen = now.reading(name) or 0.0
        return Intent(seen, seen, seen, Shed.BATTERY, "no_reading", auto=True)
    following = min(max(surplus_kw or 0.0, least), most)
    if planned is None:
        return Intent(following, least, most, Shed.BATTERY, "no_plan", auto=True)
    trade = _trade(now)
    power = planned
    if leads and surplus_kw is not None:
        # Do the planned trade, but never export what the plan meant to store, or buy what it meant to cover.
        power = (following, max(planned, following), min(planned, following))[trade]
    power = min(max(power, least), most)
    own_control = leads and (trade == 0 if surplus_kw is None else abs(power - following) < 1e-3)
    # Its own control knows nothing of limits that are tighter than its own.
    at_limit = surplus_kw is not None and (
        (surplus_kw < 0 and least > -store.discharge_kw and least > surplus_kw)
        or (surplus_kw > 0 and most < store.charge_kw and most < surplus_kw and store.max_soc_percent < 100)
    )
    if at_limit and own_control:
        return Intent(power, least, most, Shed.BATTERY, "soc_limit")
    return Intent(power, least, most, Shed.BATTERY, auto=own_control)


def _trade(now: Situation) -> int:
    """1 where the plan buys, -1 where it sells or keeps room for paid import, otherwise 0."""
    grid = now.planned(GRID) or 0.0
    if abs(grid) > _TRADING_KW or now.plan is None:
        return 1 if grid > 0 else -1
    curtails = any((now.planned(name, "curtailed_kw") or 0) > _TRADING_KW for name in now.plan.devices)
    return -1 if curtails and (now.plan.buy[now.slot :] < 0).any() else 0


def car(name: str, store: Car, now: Situation) -> Intent:
    least, most = _range_kw(store, now.reading(name, "soc_percent"), now.config.control.interval_seconds)
    power, reason = now.planned(name), "plan"
    if now.reading(name, "plugged") == 0:
        least = most = 0.0
    if power is None:
        power, reason = store.fail_safe_kw, "no_plan"
    elif now.meter_dead:
        power, reason = min(max(power, 0), store.fail_safe_kw), "no_reading"
    power = min(max(power, least), most)
    if 0 < power < store.min_charge_kw - 1e-3:
        power = 0.0
    return Intent(power, min(least, power), max(power, 0), Shed.CAR, reason, step_kw=store.min_charge_kw)
