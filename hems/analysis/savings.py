"""What the last days would have cost with every device on its own control, beside what they did cost."""

from dataclasses import dataclass

import numpy as np

from hems.analysis.plant import Plant
from hems.analysis.policies import Unmanaged
from hems.analysis.truth import Truth
from hems.config.home import GRID, Config
from hems.core.arrays import Array
from hems.core.timeline import Timeline
from hems.devices.battery import Battery
from hems.devices.pv import Renewable
from hems.forecast.outlook import ESTIMATE_DAYS, Data, known
from hems.forecast.past import LOAD, Past, available_key, days_before

_MIN_HOURS = 3


@dataclass(frozen=True)
class Savings:
    since: float
    hours: float
    """Those with a full set of readings. The others are left out of both costs."""
    cost: float
    unmanaged_cost: float


def savings(config: Config, past: Past, data: Data, now: float) -> Savings | None:
    """None until there are a few hours to go by."""
    week = days_before(config.timeline(now), ESTIMATE_DAYS)
    series = known(config, week, data) | {LOAD: past(LOAD, week)}
    measured = {name: past(f"{name}.power_kw", week) for name in (GRID, *config.devices)}
    for name, device in config.devices.items():
        if isinstance(device, Renewable):  # while it was curtailed, only its real output is known
            free = past(available_key(name), week)
            series[available_key(name)] = np.where(np.isnan(free), np.maximum(-measured[name], 0), free)
            series.pop(f"devices.{name}.output_kw", None)
    whole = np.isfinite([measured[GRID], *series.values()]).all(axis=0)
    if whole.sum() * week.hours < _MIN_HOURS:
        return None

    first, slots = int(whole.argmax()), np.flatnonzero(whole)
    timeline = Timeline(week.time(first), week.slot_minutes, week.n - first, week.zone)
    states = {
        name: {
            q: values
            for q in d.memory
            if q != "power_kw" and len(values := _at(past(f"{name}.{q}", week), slots))
        }
        for name, d in config.devices.items()
    }
    home = config.with_devices(
        {name: {q: float(v[0]) for q, v in each.items()} for name, each in states.items()}
    )
    truth = Truth(
        home, timeline, {key: np.nan_to_num(values[first:]) for key, values in series.items()}, (), {}, {}
    )
    real, alone, policy = Plant(truth), Plant(truth), Unmanaged(truth, with_battery=True)
    cost = unmanaged = 0.0
    for slot in (slots - first).tolist():
        for plant in (real, alone):
            plant.enter(slot)
        unmanaged += float(alone.run(policy(slot, alone)).cost)
        # The models add gas, wear and starts; the electricity is the meter's.
        modelled = real.run(
            {name: float(np.nan_to_num(measured[name][first + slot])) for name in config.devices}
        )
        prices = truth.series["tariff.buy"][slot], truth.series["tariff.sell"][slot]
        metered, replayed = (
            kw * prices[int(kw < 0)] for kw in (measured[GRID][first + slot], modelled.grid_kw[0])
        )
        cost += float(modelled.cost + week.hours * (metered - replayed))
    for name, device in config.devices.items():
        if isinstance(device, Battery) and "soc_percent" in states[name]:
            ahead = device.kwh(states[name]["soc_percent"][-1] - alone.readings()[name]["soc_percent"])
            unmanaged += ahead * float(series["tariff.buy"][whole].mean())
    return Savings(timeline.start, len(slots) * week.hours, cost, float(unmanaged))


def _at(values: Array, slots: np.ndarray) -> Array:
    return np.asarray(values[slots][np.isfinite(values[slots])])
