"""How long each row lasts, where a file gives only one time for it."""

import numpy as np

from hems.core.arrays import Array
from hems.feeds.files.stamps import DAY

# Loggers run a little late, and days and months differ in length. A missing row doubles the distance.
_SLACK = 1.25
# Rows lost by chance seldom leave this many equal gaps in a row, so such a run is a coarser step.
_SURE_RUN = 8


def lengths(starts: Array) -> Array:
    """The seconds that each of two or more sorted rows lasts: the step at that place, but never a gap."""
    distances = np.diff(starts)
    firsts = np.flatnonzero(np.diff(distances, prepend=-1))
    counts = np.diff(firsts, append=len(distances))
    steps = distances[firsts]
    typical = np.sort(distances)[(len(distances) - 1) // 2]
    outer = (firsts == 0) | (firsts == firsts[-1])
    sure = (counts >= _SURE_RUN) | ((counts >= 3) & (outer | (steps <= typical)))
    if sure.any():
        latest = np.maximum.accumulate(np.where(sure, np.arange(len(sure)), sure.argmax()))
        step = np.repeat(steps[latest], counts)
    else:
        on_a_grid = distances.min() >= 60 and not (distances % distances.min()).any()
        step = np.full(len(distances), distances.min() if on_a_grid else typical)
    # A file may also end in finer rows too few to make a run.
    last = min(step[-1], distances[-1]) if counts[-1] > 1 else step[-1]
    inexact = (distances % 300 != 0) | (step >= DAY)
    reach = step * np.where(inexact, _SLACK, 1)
    return np.append(np.where(distances <= reach, distances, step), last)


def calendar_ends(wall: Array) -> Array | None:
    """For rows that are whole days or months, the midnight that ends each: they differ in length."""
    days = np.sort(wall) / DAY
    if len(days) < 2 or (days % 1).any():
        return None
    if np.diff(days).min() == 1:
        return wall + DAY
    months = wall.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    starts, ends = (month.astype("datetime64[s]").astype(float) for month in (months, months + 1))
    return ends if (starts == wall).all() and np.diff(days).min() <= 31 else None
