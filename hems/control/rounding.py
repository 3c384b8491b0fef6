"""Round a load's power to the steps that it takes, such as whole amps, without losing planned energy."""

import math
from dataclasses import replace

from hems.control.situation import Intent, Memory, Situation

_SWING_KWH = 0.05  # it alternates between two steps every quarter of an hour or so


def in_steps(name: str, intent: Intent, now: Situation, memory: Memory) -> tuple[Intent, float]:
    """The intent on a whole step, and the energy that is owed after it."""
    grain, power = intent.grain_kw, intent.power_kw
    if not grain or intent.auto or power <= 0:
        return intent, 0.0
    lower = math.floor(power / grain + 1e-6) * grain
    upper, owed = lower + grain, memory.owed_kwh.get(name, 0.0)
    if (
        intent.reason in ("surplus", "no_plan", "no_reading")
        or power - lower < 1e-3
        or upper > intent.most_kw + 1e-6
    ):
        return replace(intent, power_kw=lower, most_kw=lower), 0.0
    was_up = memory.expected_kw.get(name, 0.0) > power
    chosen = upper if owed > (-_SWING_KWH if was_up else 0.0) - 1e-9 else lower
    owed += (power - chosen) * now.config.control.interval_seconds / 3600
    return replace(intent, power_kw=chosen, most_kw=chosen), owed
