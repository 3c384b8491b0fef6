"""The grid's limits outrank the plan."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hems.control.situation import Intent, Shed


def import_guard(
    intents: Mapping[str, Intent], room_kw: float, target_kw: float, stuck_kw: Mapping[str, float]
) -> dict[str, Intent]:
    """If the intents add up to more than `room_kw`, shed down to `target_kw`, first what hurts least.

    Those in `stuck_kw` have failed to give way: they are still asked to, but counted at no less than that.
    """

    def counted(name: str, power_kw: float) -> float:
        return max(power_kw, stuck_kw.get(name, power_kw))

    guarded = dict(intents)
    total = sum(counted(name, intent.power_kw) for name, intent in intents.items())
    if total <= room_kw + 1e-3:
        return guarded
    over = total - target_kw
    for name, intent in sorted(intents.items(), key=lambda item: item[1].shed):
        if over > 1e-6:
            guarded[name] = intent.cut_to(intent.power_kw - over)
            over -= counted(name, intent.power_kw) - counted(name, guarded[name].power_kw)
    return guarded


def export_guard(
    intents: Mapping[str, Intent], rest_kw: float, limit_kw: float, curtailable_kw: float
) -> dict[str, Intent]:
    """Stop discharging; then leave the rest to curtailment; then charge, and turn generators down."""
    guarded = dict(intents)
    over = -(rest_kw + sum(intent.power_kw for intent in intents.values())) - limit_kw
    order = sorted(intents, key=lambda name: intents[name].shed)
    for names, ceiling in (([n for n in order if intents[n].shed < Shed.GENERATOR], 0.0), (order, math.inf)):
        for name in names:
            intent = guarded[name]
            power = min(intent.power_kw + over, intent.most_kw, ceiling)
            if 0 < power < intent.step_kw:
                power = 0.0  # it could not take so little
            if power > intent.power_kw + 1e-3:
                over -= power - intent.power_kw
                guarded[name] = replace(
                    intent, power_kw=power, auto=False, gives_way=False, reason="export_limit"
                )
        over -= curtailable_kw
    return guarded
