"""A room's R and C, and a battery's capacity and efficiency, from their own history.

Both are least-squares fits of the change in a state over a few hours to the energy that went in and out.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hems.config.home import Config
from hems.core.arrays import Array
from hems.core.timeline import Timeline
from hems.devices.battery import Battery
from hems.devices.heater import Heater
from hems.forecast.past import Learned, Past, days_before

_DAYS = 28
_WINDOW_HOURS = 3
_MIN_WINDOWS = 24
_MUST_GAIN = 0.9  # the fit's error on unseen days, as a share of the configured values'
_MAX_DOUBT = 0.2
_MAX_FACTOR = 4.0


@dataclass(frozen=True)
class _Fit:
    values: Array
    covariance: Array
    better: bool

    def doubt(self, *powers: float) -> float:
        """The relative standard error of a product of the first values, each to a power."""
        slope = np.array(powers) / self.values[: len(powers)]
        return float(np.sqrt(max(slope @ self.covariance[: len(powers), : len(powers)] @ slope, 0)))


def _fit(change: Array, causes: list[Array], configured: list[float]) -> _Fit | None:
    """The first causes are those that the planner models; any others only keep the fit clean."""
    table, size = np.column_stack(causes), len(configured)
    rows = np.flatnonzero(np.isfinite(change) & np.isfinite(table).all(axis=1))
    odd, table, change = rows * _WINDOW_HOURS // 24 % 2 == 1, table[rows], change[rows]
    if min(odd.sum(), (~odd).sum()) < _MIN_WINDOWS / 3 or np.linalg.matrix_rank(table[:, :size]) < size:
        return None
    values = np.linalg.lstsq(table, change)[0]
    if len(rows) < _MIN_WINDOWS or values[:size].min() <= 0:
        return None
    variance = np.square(change - table @ values).sum() / (len(rows) - len(values))
    unseen = sum(
        np.square(
            change[test] - table[test, :size] @ np.linalg.lstsq(table[~test], change[~test])[0][:size]
        ).sum()
        for test in (odd, ~odd)
    )
    better = unseen < _MUST_GAIN**2 * np.square(change - table[:, :size] @ configured).sum()
    return _Fit(values.astype(float), variance * np.linalg.pinv(table.T @ table), bool(better))


def _changes(means: Array, timeline: Timeline) -> Array:
    """From the middle of each window's first slot to the middle of the next window's."""
    return np.diff(means[:: round(_WINDOW_HOURS / timeline.hours)])


def _integrals(means: Array, timeline: Timeline) -> Array:
    """Over the same stretches as `_changes`, in hours."""
    between = (means[:-1] + means[1:]) / 2 * timeline.hours
    return np.asarray(between.reshape(-1, round(_WINDOW_HOURS / timeline.hours)).sum(axis=1))


def _reported(
    name: str, device: object, fit: _Fit, found: dict[str, tuple[float, float]]
) -> Iterator[Learned]:
    """`found` has each parameter's value and relative error. They are adopted together or not at all."""
    sane = all(
        doubt < _MAX_DOUBT and 1 / _MAX_FACTOR < value / getattr(device, key) < _MAX_FACTOR
        for key, (value, doubt) in found.items()
    )
    for key, (value, doubt) in found.items():
        yield Learned(
            name, key, getattr(device, key), float(value), float(value * doubt), fit.better and sane
        )


def _room(name: str, room: Heater, past: Past, timeline: Timeline) -> Iterator[Learned]:
    """ΔT = heat / C + (T_out - T) dt / RC, and a term for the heat that is still in the radiators."""
    indoor, outdoor = past(f"{name}.temperature_c", timeline), past("weather.outdoor_c", timeline)
    heat = room.sign * room.cop_at(outdoor) * past(f"{name}.power_kw", timeline)
    causes = [_integrals(heat, timeline), _integrals(outdoor - indoor, timeline), _changes(heat, timeline)]
    r, c = room.resistance_c_per_kw, room.capacitance_kwh_per_c
    if fit := _fit(_changes(indoor, timeline), causes, [1 / c, 1 / (r * c)]):
        gain, leak = fit.values[:2]
        found = {
            "resistance_c_per_kw": (gain / leak, fit.doubt(1, -1)),
            "capacitance_kwh_per_c": (1 / gain, fit.doubt(-1)),
        }
        yield from _reported(name, room, fit, found)


def _battery(name: str, store: Battery, past: Past, timeline: Timeline) -> Iterator[Learned]:
    """Only the round trip can be measured, so both efficiencies move by the same factor."""
    drawn = past(f"{name}.drawn_kw", timeline)
    causes = [_integrals(drawn, timeline), _integrals(past(f"{name}.power_kw", timeline) - drawn, timeline)]
    inward, outward, kwh = store.charge_efficiency, store.discharge_efficiency, store.capacity_kwh
    change = _changes(past(f"{name}.soc_percent", timeline), timeline) / 100
    if fit := _fit(change, causes, [inward / kwh, 1 / (outward * kwh)]):
        rises, falls = fit.values
        factor = np.sqrt(rises / falls / (inward * outward))
        found = {
            "capacity_kwh": (inward * factor / rises, fit.doubt(-0.5, -0.5)),
            "charge_efficiency": (min(inward * factor, 1), fit.doubt(0.5, -0.5)),
            "discharge_efficiency": (min(outward * factor, 1), fit.doubt(0.5, -0.5)),
        }
        yield from _reported(name, store, fit, found)


def learn(config: Config, past: Past, now: float) -> list[Learned]:
    timeline, found = days_before(config.timeline(now), _DAYS, ahead=1), list[Learned]()
    for name, device in config.devices.items():
        if isinstance(device, Heater):
            found += _room(name, device, past, timeline)
        elif isinstance(device, Battery):
            found += _battery(name, device, past, timeline)
    return found


def adopted(config: Config, learned: Iterable[Learned]) -> Config:
    changes: dict[str, dict[str, float]] = {}
    for each in learned:
        if each.adopted:
            changes.setdefault(each.device, {})[each.parameter] = each.value
    return config.with_devices(changes) if changes else config
