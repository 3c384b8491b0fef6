"""Keep a battery's command until a change is worth a write: many inverters store it in flash."""

from collections.abc import Mapping
from dataclasses import replace

from hems.control.situation import Intent, Memory, Situation
from hems.core.command import Command

_DWELL_SECONDS = 300.0
_GUARDED_SECONDS = 900.0
_WORTH_KWH = 0.15  # a kettle's worth. Signed, so that noise cancels.
_DEAD_BAND_KW = 0.05
_TRADE_KW = 0.5
_ORDINARY = ("plan", "no_plan", "soc_limit", "car_charging")


def settled(
    name: str,
    ideal: Intent,
    now: Situation,
    memory: Memory,
    allowed_kw: tuple[float, float],
    own_kw: float | None,
) -> Intent:
    """The last command if it may stand, or else the ideal. `own_kw` is what own control does, if allowed."""
    last = memory.commands.get(name)
    # An island has no grid to take up the difference, and long steps are dwell enough.
    exempt = now.config.grid.island or now.config.control.interval_seconds >= _DWELL_SECONDS
    if (
        exempt
        or last is None
        or last.reason not in (*_ORDINARY, "import_limit")
        or (ideal.auto and last.power_kw is None)
    ):
        return ideal
    standing = own_kw if last.power_kw is None else last.power_kw
    if standing is None or not allowed_kw[0] <= standing <= allowed_kw[1]:
        return ideal
    seconds, strayed_kwh = memory.dwelling.get(name, (_DWELL_SECONDS, 0.0))
    if last.reason == "import_limit":
        # The guard cuts at once. Giving back can wait, unless the cut now means selling.
        waits = last.power_kw is not None and min(own_kw or 0.0, 0.0) <= standing < ideal.power_kw
        kept = replace(ideal, power_kw=standing, auto=False, gives_way=False, reason=last.reason)
        return kept if waits and seconds < _GUARDED_SECONDS else ideal
    gap_kw, was_forced = ideal.power_kw - standing, bool(last.power_kw)
    is_forced = bool(ideal.power_kw) and not ideal.auto
    if (was_forced or is_forced) and abs(gap_kw) > _TRADE_KW and _slot_begins(now):
        return ideal  # prices change on the dot
    worth_it = abs(gap_kw) > _DEAD_BAND_KW and strayed_kwh * gap_kw >= _WORTH_KWH * abs(gap_kw)
    if seconds >= _DWELL_SECONDS and (worth_it or (was_forced and not is_forced)):
        return ideal
    auto, reason = last.power_kw is None, last.reason if gap_kw else ideal.reason
    return replace(ideal, power_kw=standing, auto=auto, gives_way=auto, reason=reason)


def _slot_begins(now: Situation) -> bool:
    return bool(
        now.plan and (slot := now.slot) is not None and now.now - now.plan.timeline.time(slot) < now.elapsed
    )


def dwelling(
    commands: Mapping[str, Command], strayed_kw: Mapping[str, float], now: Situation, memory: Memory
) -> dict[str, tuple[float, float]]:
    """`Memory.dwelling` after this step."""
    result = {}
    for name, kw in strayed_kw.items():
        seconds, kwh = memory.dwelling.get(name, (0.0, 0.0))
        same = name in memory.commands and memory.commands[name].power_kw == commands[name].power_kw
        result[name] = (seconds + now.elapsed, kwh + kw * now.elapsed / 3600) if same else (0.0, 0.0)
    return result
