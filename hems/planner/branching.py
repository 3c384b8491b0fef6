"""Branch and bound within a counted budget, mostly with some binaries held as in the best plan.

Swarms change one choice at a time, so they cannot swap two generators or move a chain of jobs. Branching on
everything can, but drowns in a large model. With most binaries held, presolve leaves a small problem.
"""

from collections.abc import Iterator

import numpy as np

from hems.core.arrays import Array, Mask
from hems.planner.programme import Point
from hems.planner.search import Search

# Gaps to the bound, as shares of the bill.
_GAP = 1e-3
_WORTH_BRANCHING = 2.5e-3
_WORTH_PERSISTING = 1e-2
_WORTH_RESCUING = 0.1

_WHOLE_CHECKS = 160_000  # checks times rows: about half a second on a desktop core
_WHOLE_ROWS = 4000  # beyond this, the root node alone takes longer than that
_RESCUE_CHECKS = 500_000
_PART_CHECKS = 60
_PART_BINARIES = 400
_STRETCH_SLOTS = 32

# In the units of `Programme.work`.
_WORK = 16_000_000  # about a second, for up to `_WORK_SLOTS`; longer horizons get more in proportion
_WORK_SLOTS = 192
_HOPELESS = 6_000_000  # where a part costs this much, branching on the whole gets nowhere


def branch(search: Search, relaxed: Point, bill: float, *, peak: bool) -> float:
    """Improve the best plan, or find a first one. Returns a bound, which may be -inf."""
    programme, bound = search.programme, -np.inf

    def open_by(share: float) -> bool:
        return search.best.value > max(bound, relaxed.value) + share * bill

    if not open_by(_WORTH_BRANCHING):
        return bound
    slots = max(choice.slots.stop for choice in search.parts)
    guide = np.concatenate([choice.position(relaxed.solution) for choice in search.parts])
    when = np.concatenate([choice.when() for choice in search.parts])
    dearer = 4 if peak else 1  # a peak ties all slots together, which slows each node
    budget, checks = _WORK * max(slots / _WORK_SLOTS, 1) / dearer, _WHOLE_CHECKS // programme.rows // dearer

    def on_part(free: Mask) -> None:
        # Its bound holds for the part alone.
        search.branch(_GAP * bill / 4, _PART_CHECKS // dearer, free | np.isnan(when))

    if search.found and (disputed := _disputed(search, guide)).sum() <= _PART_BINARIES:
        on_part(disputed)
    affordable = programme.rows <= _WHOLE_ROWS and programme.work < _HOPELESS
    if not search.found or (affordable and open_by(_WORTH_BRANCHING)):
        bound = search.branch(_GAP * bill, checks)
    # A gap this wide is often a penalty: a limit or a goal may be missed for no need.
    stake = max(bill, abs(max(bound, relaxed.value)))
    wide = (_WORTH_RESCUING if affordable else 1) + _WORTH_BRANCHING * stake / bill
    if search.found and programme.rows <= _WHOLE_ROWS and open_by(wide):
        bound = max(bound, search.branch(_GAP * stake, _RESCUE_CHECKS // programme.rows, lean=False))
    for stretch in _stretches(search, guide, when, slots) if search.found else ():
        if not open_by(_WORTH_PERSISTING) or programme.work >= budget or programme.out_of_time:
            break
        on_part(stretch)
    return bound


def _disputed(search: Search, guide: Array) -> Mask:
    """The binaries on which the best plan and the relaxation differ."""
    return np.asarray(np.abs(guide - search.setting) > 1e-6)


def _stretches(search: Search, guide: Array, when: Array, slots: int) -> Iterator[Mask]:
    """The binaries of overlapping stretches of time, the most disputed first; then of longer stretches."""
    width = max(min(_STRETCH_SLOTS, slots // 2), 2)
    while width <= slots // 2:
        doubt, firsts = np.abs(guide - search.setting), range(0, slots - width // 2, width // 2)
        stretches = [(when >= first) & (when < first + width) for first in firsts]
        for place in np.argsort([-doubt[stretch].sum() for stretch in stretches], kind="stable"):
            stretch = stretches[place]
            if stretch.sum() <= _PART_BINARIES and _disputed(search, guide)[stretch].any():
                yield stretch
        width *= 2
