"""The import guard for each phase.

A device whose phases are not known may put all of a rise on any one. Its cut is hoped to relieve a phase by
a third, once; if the phase is still over its limit a step later, all such devices give all that they can.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from hems.control.balance import MARGIN, Balance, phase_room_kw
from hems.control.situation import Intent, Memory, Situation

_HOPED_SHARE = 1 / 3


@dataclass(frozen=True)
class _Load:
    """How one device bears on one phase."""

    from_kw: float
    """The power that the meter is known to show."""
    rise: float
    cut: float
    stuck_kw: float | None

    def effect_kw(self, power_kw: float) -> float:
        change = max(power_kw, power_kw if self.stuck_kw is None else self.stuck_kw) - self.from_kw
        return change * (self.rise if change > 0 else self.cut)

    def relieving_kw(self, power_kw: float, over_kw: float) -> float:
        """The power that takes `over_kw` off the phase, or as much of it as is certain."""
        if over_kw <= (risen := self.rise * max(power_kw - self.from_kw, 0)):
            return power_kw - over_kw / self.rise
        return min(power_kw, self.from_kw) - ((over_kw - risen) / self.cut if self.cut else 0.0)


def guard(
    intents: dict[str, Intent],
    now: Situation,
    memory: Memory,
    balance: Balance,
    stuck_kw: Mapping[str, float],
) -> dict[str, Intent]:
    grid, guarded = now.config.grid, dict(intents)
    margin_kw = MARGIN * (grid.import_limit_a or 0.0) * grid.voltage_v / 1000
    for phase, room_kw in phase_room_kw(now).items():
        wired = {name: set(grid.device_phases.get(name, ())) for name in intents}
        shares = {name: 1 / len(on) if on else None for name, on in wired.items() if not on or phase in on}
        over = room_kw < 0
        if over and phase in memory.overloaded:
            guarded |= {n: guarded[n].cut_to(guarded[n].least_kw) for n, s in shares.items() if s is None}
        # The hope lets a heater displace a car. But a rise waits until the meter shows the room for it.
        for hope in (_HOPED_SHARE,) if over else (_HOPED_SHARE, 0.0):
            loads = {
                name: _Load(
                    balance.present_kw[name] if over else min(balance.recent_kw[name]),
                    share or 1.0,
                    share or hope,
                    stuck_kw.get(name),
                )
                for name, share in shares.items()
            }
            # What was granted before stays, as long as the phase is within its limit.
            held_kw = room_kw - margin_kw if over else _held_kw(loads, memory, balance)
            guarded |= _shed(guarded, loads, max(room_kw, held_kw), max(room_kw - margin_kw, held_kw))
        if over:
            guarded |= {n: guarded[n].cut_to(balance.present_kw[n]) for n, s in shares.items() if s is None}
    return guarded


def _held_kw(loads: Mapping[str, _Load], memory: Memory, balance: Balance) -> float:
    forced = (name for name in loads if len(balance.recent_kw[name]) > 1)
    return sum(loads[name].effect_kw(memory.expected_kw[name]) for name in forced)


def _shed(
    intents: Mapping[str, Intent], loads: Mapping[str, _Load], room_kw: float, target_kw: float
) -> dict[str, Intent]:
    total_kw = sum(load.effect_kw(intents[name].power_kw) for name, load in loads.items())
    over_kw, cuts = (total_kw - target_kw) * (total_kw > room_kw + 1e-3), {}
    for name in sorted(loads, key=lambda name: intents[name].shed):
        if over_kw > 1e-6:
            load, intent = loads[name], intents[name]
            cuts[name] = intent.cut_to(load.relieving_kw(intent.power_kw, over_kw))
            over_kw -= load.effect_kw(intent.power_kw) - load.effect_kw(cuts[name].power_kw)
    return cuts
