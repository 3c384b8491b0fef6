"""How much of a surplus it pays to put into a car or a tank now, ahead of the plan."""

import numpy as np

from hems.control.generation import export_allowed_kw
from hems.control.situation import Situation
from hems.devices.base import IDLE_KW

_KEPT_SHARE = 0.95  # what is stored early is partly lost, and equal prices are no reason to leave the plan


def paying_kw(name: str, spare_kw: float, now: Situation) -> float:
    """`spare_kw` is what would otherwise be exported or curtailed."""
    plan, slot = now.plan, now.slot
    if spare_kw <= 0 or plan is None or slot is None or name not in plan.devices:
        return 0.0
    later = slice(slot + 1, None)
    # Planned energy costs the buying price, or the sale that it forgoes. The dearest is displaced first.
    prices = np.where(plan.grid_kw[later] > 0.01, plan.buy[later], np.maximum(plan.sell[later], 0))
    prices = prices[plan.devices[name]["power_kw"][later] > IDLE_KW]
    saved = _KEPT_SHARE * float(prices.max()) if len(prices) else 0.0
    if saved > plan.sell[slot] and saved >= 0:
        return spare_kw
    # What cannot be sold is free, unless the plan is to be paid for taking that energy later.
    return max(spare_kw - export_allowed_kw(now), 0.0) if saved >= 0 else 0.0
