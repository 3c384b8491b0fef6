"""Intents for batteries and cars."""

from hems.config.home import GRID
from hems.control.generation import export_allowed_kw
from hems.control.situation import Intent, Shed, Situation
from hems.core.plan import LEVELS
from hems.devices.battery import Battery, Storage
from hems.devices.ev import Car

_TRADING_KW = 0.01  # a planned grid power below this is self-consumption


def _range_kw(store: Storage, soc: float | None, now: Situation, floor: float = 0.0) -> tuple[float, float]:
    """The powers that keep the charge within its limits, and above `floor`, until the next step."""
    if soc is None:
        return 0.0, store.charge_kw
    hours = now.config.control.interval_seconds / 3600
    above, below = store.kwh(soc - max(store.min_soc_percent, floor)), store.kwh(store.max_soc_percent - soc)
    return (
        -min(store.discharge_kw, max(above, 0) * store.discharge_efficiency / hours),
        min(store.charge_kw, max(below, 0) / store.charge_efficiency / hours),
    )


def _within_policy(store: Storage, now: Situation, power_kw: float, surplus_kw: float | None) -> float:
    """Hold a forced power to what the store may trade, and keep charging from setting a new peak."""
    if surplus_kw is None:
        return power_kw
    if not store.may_sell:
        power_kw = max(power_kw, min(surplus_kw, 0))
    if not store.may_buy:
        return min(power_kw, max(surplus_kw, 0))
    if isinstance(store, Battery) and now.config.tariff.capacity and now.plan:
        peak_kw = max(now.plan.paid_peak_kw, float(now.plan.grid_kw.max()))
        return min(power_kw, surplus_kw + peak_kw)
    return power_kw


def battery(name: str, store: Battery, now: Situation, surplus_kw: float | None, *, leads: bool) -> Intent:
    """`surplus_kw` is what it would take to bring the grid to zero, if that is known.

    Only the battery that `leads` may be left to follow the meter: two would chase each other.
    """
    soc, planned = now.reading(name, "soc_percent"), now.planned(name)
    if soc is None or now.meter_dead:
        seen = now.reading(name) or 0.0
        return Intent(seen, seen, seen, Shed.BATTERY, "no_reading", auto=True)
    least, most = _range_kw(store, soc, now, store.backup_soc_percent or 0.0)
    following = min(max(surplus_kw or 0.0, least), most)
    trade, power, reason = _trade(now), planned, "plan"
    if power is None:
        power, reason, leads = following, "no_plan", True
    elif leads and surplus_kw is not None and now.planned(name, LEVELS[0]) is not None:
        power = _between_levels(name, store, now, soc, surplus_kw)
    elif leads and surplus_kw is not None:
        # Do the planned trade, but never export what the plan meant to store, or buy what it meant to cover.
        power = (following, max(power, following), min(power, following))[trade]
    power = min(max(_within_policy(store, now, power, surplus_kw), least), most)
    auto = leads and (trade == 0 if surplus_kw is None else abs(power - following) < 1e-3)
    # Its own control knows nothing of limits that are tighter than its own.
    if (
        auto
        and surplus_kw is not None
        and (
            least > max(surplus_kw, -store.discharge_kw)
            or (most < min(surplus_kw, store.charge_kw) and store.max_soc_percent < 100)
        )
    ):
        auto, reason = False, "soc_limit"
    # The import guard may take the backup reserve.
    return Intent(power, _range_kw(store, soc, now)[0], most, Shed.BATTERY, reason, auto, gives_way=auto)


def _between_levels(name: str, store: Battery, now: Situation, soc: float, surplus_kw: float) -> float:
    """Follow the load, within the hedged plan's levels. A trade is spread over the rest of the slot."""
    assert now.plan and now.slot is not None
    buy, hold, keep, sell = (store.kwh((now.planned(name, key) or 0.0) - soc) for key in LEVELS)
    step = now.config.control.interval_seconds / 3600
    rest = max((now.plan.timeline.time(now.slot + 1) - now.now) / 3600, step)
    inward, outward = 1 / store.charge_efficiency, store.discharge_efficiency
    least = buy * inward / rest if buy > 0 else min(hold, 0) * outward / step
    most = sell * outward / rest if sell < 0 else max(keep, 0) * inward / step
    # What could not be exported anyway is better stored than curtailed.
    return max(min(max(surplus_kw, least), most), surplus_kw - export_allowed_kw(now))


def _trade(now: Situation) -> int:
    """1 where the plan buys, -1 where it sells or keeps room for paid import, otherwise 0."""
    if (grid := now.planned(GRID)) is None or now.plan is None:
        return 0
    if abs(grid) > _TRADING_KW:
        return 1 if grid > 0 else -1
    curtails = any((now.planned(name, "curtailed_kw") or 0) > _TRADING_KW for name in now.plan.devices)
    return -1 if curtails and (now.plan.buy[now.slot :] < 0).any() else 0


def car(name: str, store: Car, now: Situation, surplus_kw: float | None) -> Intent:
    least, most = _range_kw(store, now.reading(name, "soc_percent"), now)
    power, reason = now.planned(name), "plan"
    if now.reading(name, "plugged") == 0:
        least = most = 0.0
    if power is None:
        power, reason = store.fail_safe_kw, "no_plan"
    elif now.meter_dead:
        power, reason = min(max(power, 0), store.fail_safe_kw), "no_reading"
    power = min(max(_within_policy(store, now, power, surplus_kw), least), most)
    if 0 < power < store.min_charge_kw - 1e-3:
        power = 0.0
    return Intent(power, min(least, power), max(power, 0), Shed.CAR, reason, step_kw=store.min_charge_kw)
