"""Checks a plan against the contract's physics, slot by slot, without the planner's own device models."""

import math
from datetime import datetime, timedelta

import numpy as np

_TOLERANCE = 2e-4


def faults(problem, made):
    """Every hard limit or balance that the plan breaks."""
    found = []
    for name, device in problem.config.devices.items():
        state = problem.states.get(name)
        checks = _CHECKS[device.type](
            problem, name, device, made.devices[name], state.readings if state else {}
        )
        found += [f"{name}: {rule}" for rule, holds in checks if not holds]
        explained = {slot for a in made.actions if a.device == name for slot in range(a.first, a.stop)}
        acting = (
            np.abs(made.devices[name]["curtailed_kw" if device.type == "pv" else "power_kw"]) > _TOLERANCE
        )
        if set(np.flatnonzero(acting)) - explained:
            found.append(f"{name}: acts without a reason")
    total = problem.load_kw + sum(device["power_kw"] for device in made.devices.values())
    if np.abs(total - made.grid_kw).max() > 1e-9:
        found.append("grid: balance")
    named, grid = {miss.code for miss in made.misses}, problem.config.grid
    for code, limit, flow in (
        ("import_limit", grid.import_limit_kw, total),
        ("export_limit", grid.export_limit_kw, -total),
    ):
        if (limit is not None and flow.max() > limit + 1e-3) != (code in named):
            found.append(f"grid: {code} and its miss disagree")
    return found


def _periods(problem, opens, closes):
    """A daily period's turns around the horizon. Times in the hour that the clock skips move to its end."""
    zone, timeline = problem.timeline.zone, problem.timeline

    def moment(wall):
        while datetime.fromtimestamp(wall.replace(tzinfo=zone).timestamp(), zone).time() != wall.time():
            wall += timedelta(minutes=1)
        return wall.replace(tzinfo=zone).timestamp()

    midnight = datetime.combine(timeline.local(0).date(), datetime.min.time())
    for day in range(-2, int(timeline.n * timeline.hours / 24) + 3):
        minutes = (opens, closes + 1440 * (closes <= opens))
        yield tuple(moment(midnight + timedelta(days=day, minutes=minute)) for minute in minutes)


def _store(problem, name, d, out, readings):
    timeline, hours = problem.timeline, problem.timeline.hours
    energy = d.capacity_kwh * readings.get("soc_percent", d.soc_percent) / 100
    trips = [
        (leaves, back, trip.use_kwh)
        for trip in getattr(d, "trips", [])
        for leaves, back in _periods(problem, trip.leave, trip.back)
        if back > problem.now and not (leaves <= problem.now and readings.get("plugged"))
    ]
    for slot, kw in enumerate(out["power_kw"]):
        start, end = timeline.time(slot), timeline.time(slot + 1)
        energy *= (1 - d.self_discharge_per_hour) ** hours
        energy += hours * (kw * d.charge_efficiency if kw > 0 else kw / d.discharge_efficiency)
        energy = max(energy - sum(use for _, back, use in trips if start < back <= end), 0)
        percent = 100 * energy / d.capacity_kwh
        yield "charge follows power", abs(percent - out["soc_percent"][slot]) < 1e-2
        yield "power", -d.discharge_kw - _TOLERANCE <= kw <= d.charge_kw + _TOLERANCE
        yield "least charge power", not _TOLERANCE < kw < getattr(d, "min_charge_kw", 0) - _TOLERANCE
        yield "floor", kw > -_TOLERANCE or percent > d.min_soc_percent - 1e-2
        yield "ceiling", kw < _TOLERANCE or percent < d.max_soc_percent + 1e-2
        yield "away", abs(kw) < _TOLERANCE or not any(a < end and start < b for a, b, _ in trips)


def _pv(problem, name, d, out, readings):
    sun, used = np.maximum(problem.series[f"devices.{name}.output_kw"], 0), -out["power_kw"]
    yield (
        "output",
        (used <= sun + _TOLERANCE).all() and (used >= sun * (not d.curtailable) - _TOLERANCE).all(),
    )


def _appliance(problem, name, d, out, readings):
    timeline, on = problem.timeline, out["power_kw"] > 0
    yield "all or nothing", (out["power_kw"] == on * d.power_kw).all()
    jobs = problem.states[name].jobs.values() if name in problem.states else ()
    length, allowed, most = math.ceil(d.minutes / timeline.slot_minutes), np.zeros(timeline.n, bool), 0
    starts = timeline.edges[:-1]
    for opens, closes in _periods(problem, d.window.opens, d.window.closes):
        status = next((job.status for job in jobs if job.opens == opens), None)
        closes = max(closes, opens + 60 * d.minutes)
        if status in ("done", "unknown") or closes <= problem.now or opens >= timeline.end:
            continue
        most += 1
        if status == "running" and not d.interruptible:
            yield "a started cycle goes on", on[0]
            allowed[: length + 1] = True
        # A run that is rounded up to whole slots may overhang its window by a slot.
        allowed |= (starts > opens - timeline.seconds) & (starts < closes + timeline.seconds)
    yield "window", not (on & ~allowed).any()
    yield "once a window", on.sum() <= most * length + any(job.status == "running" for job in jobs)
    yield "unbroken", d.interruptible or (np.diff(on.astype(int), prepend=0) > 0).sum() <= most


def _heater(problem, name, d, out, readings):
    room = readings.get("temperature_c", d.temperature_c)
    keep = math.exp(-problem.timeline.hours / (d.resistance_c_per_kw * d.capacitance_kwh_per_c))
    outdoors = problem.series["weather.outdoor_c"]
    for kw, outdoor, reported in zip(out["power_kw"], outdoors, out["temperature_c"], strict=True):
        room = keep * room + (1 - keep) * (outdoor + d.resistance_c_per_kw * d.cop * kw)
        yield "temperature follows power", abs(room - reported) < 1e-3
        yield "power", 0 <= kw <= d.power_kw + _TOLERANCE
        yield "ceiling", kw < _TOLERANCE or room < d.max_c + 1e-3


def _fuel_cell(problem, name, d, out, readings):
    before, hours = -readings.get("power_kw", -d.output_kw), problem.timeline.hours
    up, down = (hours * (rate or math.inf) for rate in (d.ramp_up_kw_per_hour, d.ramp_down_kw_per_hour))
    for kw in -out["power_kw"]:
        yield "output", kw == 0 or d.min_kw - _TOLERANCE <= kw <= d.max_kw + _TOLERANCE
        yield "ramp up", kw - before <= max(up, d.min_kw * (before == 0)) + _TOLERANCE
        yield "ramp down", before - kw <= max(down, d.min_kw * (kw == 0)) + _TOLERANCE
        before = kw


_CHECKS = {
    "appliance": _appliance,
    "battery": _store,
    "ev": _store,
    "fuel_cell": _fuel_cell,
    "heater": _heater,
    "pv": _pv,
}
