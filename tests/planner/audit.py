"""Checks a plan against the contract's physics, slot by slot, without the planner's own device models."""

import math
from datetime import datetime, timedelta
from itertools import chain, groupby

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
        checks = chain(checks, _between_devices(problem, name, device, made))
        found += [f"{name}: {rule}" for rule, holds in checks if not holds]
        explained = {slot for a in made.actions if a.device == name for slot in range(a.first, a.stop)}
        key = "curtailed_kw" if device.type in ("pv", "wind") else "power_kw"
        acting = np.abs(made.devices[name][key]) > _TOLERANCE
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


def _between_devices(problem, name, d, made):
    kw, grid = made.devices[name]["power_kw"], made.grid_kw
    if d.type in ("battery", "ev"):
        buys, sells = (np.minimum(sign * kw, sign * grid).max() > _TOLERANCE for sign in (1, -1))
        yield "grid charging", not (buys and (d.grid_charging == "never" or d.export_policy == "solar"))
        yield "export policy", not (sells and d.export_policy == "never")
    if d.type == "water_heater":
        cells = [n for n, cell in problem.config.devices.items() if getattr(cell, "heat_to", None) == name]
        offered = sum((made.devices[cell]["heat_kw"] for cell in cells), 0 * kw)
        yield from _tank_balance(problem, name, d, made.devices[name], offered)
    if d.type == "fuel_cell" and not (d.dump_heat or d.heat_to):
        output, demand = -kw, problem.series["demand.heat_kw"]
        winding_down = np.logical_and.accumulate(output > 0) & (d.ramp_down_kw_per_hour is not None)
        yield "heat is used", (winding_down | (made.devices[name]["heat_kw"] < demand + 1e-3)).all()
    if d.type == "appliance" and d.after and problem.config.devices[d.after].window == d.window:
        starts, first = problem.timeline.edges[:-1], made.devices[d.after]["power_kw"]
        jobs = problem.states[name].jobs.values() if name in problem.states else ()
        for opens, closes in _periods(problem, d.window.opens, d.window.closes):
            # What had begun before the plan may have begun out of order.
            if not any(job.status == "running" and job.opens == opens for job in jobs):
                inside = (starts >= opens) & (starts < closes)
                yield "order", not (np.logical_or.accumulate(kw[inside] > 0) & (first[inside] > 0)).any()


def _inner_runs(on):
    """Whether each run is on, and its length, leaving out the two that the horizon may cut."""
    return [(state, len(list(run))) for state, run in groupby(on.tolist())][1:-1]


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
    yield _within_supply(d, -out["power_kw"], np.maximum(problem.series[f"devices.{name}.output_kw"], 0))


def _wind(problem, name, d, out, readings):
    speed = problem.series["weather.wind_m_s"] * (d.hub_height_m / 10) ** (1 / 7)
    share = np.clip((speed - d.cut_in_m_s) / (d.rated_m_s - d.cut_in_m_s), 0, 1) * (speed < d.cut_out_m_s)
    yield _within_supply(d, -out["power_kw"], d.rated_kw * share)


def _within_supply(d, used, supply):
    least = supply * (not d.curtailable)
    return "output", (used <= supply + _TOLERANCE).all() and (used >= least - _TOLERANCE).all()


def _appliance(problem, name, d, out, readings):
    timeline, on = problem.timeline, out["power_kw"] > 0
    jobs = problem.states[name].jobs.values() if name in problem.states else ()
    length, allowed, most = math.ceil(d.minutes / timeline.slot_minutes), np.zeros(timeline.n, bool), 0
    running = any(job.status == "running" for job in jobs)
    if d.block_minutes:
        length = round(d.minutes / d.block_minutes) * math.ceil(d.block_minutes / timeline.slot_minutes)
    if d.power_profile:
        on = yield from _profile(d, out["power_kw"], timeline.slot_minutes, running)
    else:
        yield "all or nothing", (out["power_kw"] == on * d.power_kw).all()
    for state, slots in _inner_runs(on):
        least = d.min_on_minutes if state else d.min_off_minutes
        if not running:  # the rest of a started job may be shorter
            yield "minimum time", slots * timeline.slot_minutes >= least
        if state and d.block_minutes and not running:
            yield "whole blocks", slots % math.ceil(d.block_minutes / timeline.slot_minutes) == 0
    starts = timeline.edges[:-1]
    for opens, closes in _periods(problem, d.window.opens, d.window.closes):
        status = next((job.status for job in jobs if job.opens == opens), None)
        closes = max(closes, opens + 60 * d.minutes)
        if status in ("done", "unknown") or closes <= problem.now or opens >= timeline.end:
            continue
        most += 1
        if status == "running" and not (d.interruptible or d.block_minutes):
            yield "a started cycle goes on", on[0]
            allowed[: length + 1] = True
        # A run that is rounded up to whole slots may overhang its window by a slot.
        allowed |= (starts > opens - timeline.seconds) & (starts < closes + timeline.seconds)
    yield "window", not (on & ~allowed).any()
    yield "once a window", on.sum() <= most * length + running
    pauses = d.interruptible or d.block_minutes
    yield "unbroken", pauses or (np.diff(on.astype(int), prepend=0) > 0).sum() <= most


def _profile(d, power_kw, slot_minutes, running):
    """Returns the slots that its cycles take up, quiet stages included."""
    by_minute = [stage.power_kw for stage in d.power_profile for _ in range(round(stage.minutes))]
    cycle = np.append(by_minute, np.zeros(-len(by_minute) % slot_minutes)).reshape(-1, slot_minutes).mean(1)
    on, slot = np.zeros(len(power_kw), bool), 0
    if running:  # the rest of a cycle is out of step with the slots
        slot = 1 + max(np.flatnonzero(power_kw[: len(cycle) + 1]), default=0)
        on[:slot] = True
        yield "profile", power_kw[:slot].max() <= d.power_kw + _TOLERANCE
    while slot < len(power_kw):
        if power_kw[slot]:
            drawn = power_kw[slot : slot + len(cycle)]
            yield "profile", np.allclose(drawn, cycle[: len(drawn)])
            on[slot : slot + len(cycle)] = True
        slot += len(cycle) if power_kw[slot] else 1
    return on


def _heater(problem, name, d, out, readings):
    room = readings.get("temperature_c", d.temperature_c)
    keep = math.exp(-problem.timeline.hours / (d.resistance_c_per_kw * d.capacitance_kwh_per_c))
    curve = [(point.outdoor_c, point.cop) for point in d.cop_curve] or [(0, d.cop)]
    outdoors = problem.series["weather.outdoor_c"]
    for kw, outdoor, reported in zip(out["power_kw"], outdoors, out["temperature_c"], strict=True):
        cop = np.interp(outdoor, *zip(*curve, strict=True)) * (-1 if d.mode == "cool" else 1)
        room = keep * room + (1 - keep) * (outdoor + d.resistance_c_per_kw * cop * kw)
        yield "temperature follows power", abs(room - reported) < 1e-3
        yield "power", 0 <= kw <= d.power_kw + _TOLERANCE
        yield "limit", kw < _TOLERANCE or (room > d.min_c - 1e-3 if cop < 0 else room < d.max_c + 1e-3)


def _tank(problem, name, d, out, readings):
    for kw, tank_c in zip(out["power_kw"], out["temperature_c"], strict=True):
        yield "power", 0 <= kw <= d.power_kw + _TOLERANCE
        yield "thermostat", kw < _TOLERANCE or tank_c < d.max_c + 1e-2


def _tank_balance(problem, name, d, out, offered_kw):
    """In degrees above the inlet."""
    hours, per_c, full = problem.timeline.hours, 1.167e-3 * d.volume_litres, d.max_c - d.inlet_c
    readings = problem.states[name].readings if name in problem.states else {}
    held = max(readings.get("temperature_c", d.temperature_c) - d.inlet_c, 0)
    draws = problem.series[f"devices.{name}.draw_litres_per_hour"]
    for slot, kw in enumerate(out["power_kw"]):
        held *= math.exp(-hours * d.loss_kw / (per_c * full))
        held += hours * (d.efficiency * kw / per_c - full * draws[slot] / d.volume_litres)
        held = max(held, min(held + hours * offered_kw[slot] / per_c, full), 0)
        yield "temperature follows power", abs(d.inlet_c + held - out["temperature_c"][slot]) < 1e-2


def _fuel_cell(problem, name, d, out, readings):
    before, hours = -readings.get("power_kw", -d.output_kw), problem.timeline.hours
    up, down = (hours * (rate or math.inf) for rate in (d.ramp_up_kw_per_hour, d.ramp_down_kw_per_hour))
    for kw in -out["power_kw"]:
        yield "output", kw == 0 or d.min_kw - _TOLERANCE <= kw <= d.max_kw + _TOLERANCE
        yield "ramp up", kw - before <= max(up, d.min_kw * (before == 0)) + _TOLERANCE
        yield "ramp down", before - kw <= max(down, d.min_kw * (kw == 0)) + _TOLERANCE
        before = kw


def _generator(problem, name, d, out, readings):
    yield from _fuel_cell(problem, name, d, out, readings)
    was_on = readings.get("power_kw", -d.output_kw) < 0
    for on, slots in _inner_runs(np.append(was_on, out["power_kw"] < 0)):
        least = d.min_on_minutes if on else d.min_off_minutes
        yield "minimum time", slots * problem.timeline.slot_minutes >= least


_CHECKS = {
    "appliance": _appliance,
    "battery": _store,
    "ev": _store,
    "fuel_cell": _fuel_cell,
    "generator": _generator,
    "heater": _heater,
    "pv": _pv,
    "water_heater": _tank,
    "wind": _wind,
}
