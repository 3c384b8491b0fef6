"""Phrases about prices, for the reasons that devices give."""

import numpy as np

from hems.core.arrays import Array, Mask
from hems.devices.base import Horizon


def mean(values: Array, slots: range) -> float:
    return float(values[slots.start : slots.stop].mean())


def against_dearest(horizon: Horizon, slots: range, used: Mask) -> str | None:
    """The price in `slots` beside the dearest later slot marked in `used`, if that is dearer."""
    later = np.flatnonzero(used[slots.stop :]) + slots.stop
    if not len(later):
        return None
    worth = np.maximum(horizon.buy, horizon.sell)
    price, dearest = mean(horizon.buy, slots), int(later[worth[later].argmax()])
    if worth[dearest] <= price:
        return None
    return f"{price:.2f} against {worth[dearest]:.2f} at {horizon.timeline.label(dearest)}"


def bought(grid_kw: Array, power_kw: Array, slots: range) -> bool:
    """Whether most of what a device draws in `slots` comes from the grid."""
    return mean(np.clip(grid_kw, 0, np.abs(power_kw)), slots) > mean(np.abs(power_kw), slots) / 2
