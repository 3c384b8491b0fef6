"""Seeded random problems, awkward on purpose."""

import random

from hems.core.jobs import Job
from hems.devices.base import State
from tests import homes

_STARTS = (
    homes.MONDAY,
    "2026-03-28T12:00:00+00:00",
    "2026-10-24T12:00:00+00:00",
    "2026-05-31T06:00:00+00:00",
)


def random_problem(seed, solver="cpso"):
    """The basic kinds of device, in their plain forms."""
    return _problem(seed, solver, _basic_devices, 26)


def mixed_problem(seed, solver="cpso"):
    """Every kind of device, with orders, values and policies."""
    return _problem(seed, solver, _mixed_devices, 16)


def _problem(seed, solver, make_devices, most_slots):
    rng = random.Random(seed)
    pick, money = rng.choice, rng.choice([1, 1, 0.01, 160, 17_000])
    minutes, slots = pick([15, 30, 60, 60]), rng.randint(4, most_slots)
    buy = [money * price for price in _day(rng, pick([0.05, 0.05, -0.2]), 0.5)]
    sell = pick([0, 0.35 * money, [price - 0.1 * money for price in buy], [price / 2 for price in buy]])
    config = homes.home(
        make_devices(rng, money),
        hours=slots * minutes / 60,
        buy=buy,
        sell=sell,
        load=_day(rng, 0, 3),
        zone=pick(["UTC", "Europe/Vienna", "Asia/Kathmandu"]),
        planner={"slot_minutes": minutes, "value_leftovers": pick([True, False]), "solver": solver},
        grid={"import_limit_kw": pick([None, 11, 4, 2, 0]), "export_limit_kw": pick([None, 7, 1, 0])},
        tariff={
            "gas": 0.08 * money,
            "capacity": pick([None, None, {"price_per_kw": money / 2, "period": "day"}]),
        },
        demand={"heat_kw": _day(rng, 0, 3), "boiler_efficiency": pick([0.8, 1])},
        weather={
            "outdoor_c": _day(rng, *pick([(-15, 5), (5, 15), (15, 35)])),
            "wind_m_s": [0, 5, 9, 14, 22, 7],
        },
    )
    now = homes.at(pick(_STARTS), rng.randrange(24)) + pick([0, rng.uniform(0, 3600)])
    states = {name: _state(rng, device, now, config.site.zone) for name, device in config.devices.items()}
    return homes.problem(config, now, states=states, peak_kw=pick([0, 3]))


def _basic_devices(rng, money):
    kinds = rng.choices(
        [_battery, _car, _pv, _appliance, _appliance, _heater, _fuel_cell], k=rng.randint(0, 6)
    )
    return {f"d{place}": kind(rng, money) for place, kind in enumerate(kinds)}


def _mixed_devices(rng, money):
    kinds = [_battery, _car, _pv, _wind, _job, _job, _heat_pump, _tank, _generator, _fuel_cell]
    devices, latest = {}, {}
    for place, kind in enumerate(rng.choices(kinds, k=rng.randint(3, 6))):
        device, maybe = kind(rng, money), rng.random() < 0.5
        if kind in (_battery, _car) and maybe:
            device["export_policy"] = rng.choice(["any", "solar", "never"])
            if rng.choice([False, True]) and device["export_policy"] != "solar":
                device["grid_charging"] = "never"
        if kind is _job and _job in latest and rng.random() < 0.8:
            device |= {"after": latest[_job], "window": devices[latest[_job]]["window"]}
        if kind is _fuel_cell and maybe:
            device |= {"heat_to": latest.get(_tank), "dump_heat": rng.random() < 0.5}
        if (kind in (_job, _tank) or device.get("trips") or device.get("comfort")) and rng.random() < 0.35:
            device["value_per_kwh"] = [money * value for value in _day(rng, -0.1, 0.8)]
        latest[kind] = f"d{place}"
        devices[latest[kind]] = device
    return devices


def _day(rng, low, high):
    return [round(rng.uniform(low, high), 3) for _ in range(rng.choice([1, 6, 24]))]


def _period(rng):
    opens, length = (
        rng.randrange(0, 1440, rng.choice([60, 10])),
        rng.randrange(60, 1400, rng.choice([60, 10])),
    )
    return *(f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (opens, opens + length)), length


def _battery(rng, money):
    return homes.battery(
        capacity_kwh=rng.choice([1, 5, 13]),
        charge_kw=rng.choice([0, 2, 5, 5]),
        discharge_kw=rng.choice([0, 2, 5, 5]),
        charge_efficiency=rng.choice([1, 0.95, 0.8]),
        discharge_efficiency=rng.choice([1, 0.95, 0.8]),
        min_soc_percent=rng.choice([0, 10, 30]),
        max_soc_percent=rng.choice([80, 100]),
        final_soc_percent=rng.choice([None, 50, 80]),
        self_discharge_per_hour=rng.choice([0, 0, 0.01]),
        wear_per_kwh=rng.choice([0, 0.03 * money]),
    )


def _car(rng, money):
    trips = [
        homes.trip(*_period(rng)[:2], rng.choice([0, 60, 100]), rng.choice([0, 8, 50]))
        for _ in range(rng.randint(0, 2))
    ]
    sizes = {"capacity_kwh": 40, "charge_kw": rng.choice([4.14, 11]), "discharge_kw": rng.choice([0, 0, 5])}
    return (
        _battery(rng, money)
        | sizes
        | {"type": "ev", "min_charge_kw": rng.choice([0, 1.38, 4.14]), "trips": trips}
    )


def _pv(rng, money):
    return homes.pv(_day(rng, -0.01, 8), curtailable=rng.random() < 0.6)


def _appliance(rng, money):
    opens, closes, length = _period(rng)
    minutes = min(rng.choice([20, 60, 100, 240]), length)
    return homes.appliance(
        opens, closes, minutes=minutes, power_kw=rng.choice([0.3, 2, 5]), interruptible=rng.random() < 0.5
    )


def _heater(rng, money):
    return homes.heater(
        power_kw=rng.choice([0.5, 3]),
        cop=rng.choice([1, 3.5]),
        resistance_c_per_kw=rng.choice([4, 18]),
        capacitance_kwh_per_c=rng.choice([0.5, 8]),
        max_c=24,
        frost_c=5,
        comfort=[homes.band(*_period(rng)[:2], 20, max_c=22) for _ in range(rng.randint(0, 2))],
    )


def _fuel_cell(rng, money):
    return homes.fuel_cell(
        min_kw=rng.choice([0.05, 0.5, 2]),
        ramp_up_kw_per_hour=rng.choice([None, 0.4, 2]),
        ramp_down_kw_per_hour=rng.choice([None, 0.4, 2]),
        start_cost=rng.choice([0, 0.2 * money]),
        stop_cost=rng.choice([0, 0.1 * money]),
    )


def _job(rng, money):
    """Its window has room for a chain of six."""
    stages = [{"minutes": minutes, "power_kw": kw} for minutes, kw in ((20, 2), (50, 0), (35, 0.6))]
    keys = rng.choice(
        [
            {"minutes": rng.choice([45, 120])},
            {"minutes": 120, "block_minutes": rng.choice([40, 60])},
            {"minutes": 120, "interruptible": True, "min_on_minutes": rng.choice([0, 50])},
            {"minutes": 105, "power_kw": 2, "power_profile": stages},
        ]
    )
    opens, keys = rng.randrange(24), {"power_kw": rng.choice([0.3, 3])} | keys
    closes = (opens + rng.randint(13, 20)) % 24
    return homes.appliance(f"{opens:02}:00", f"{closes:02}:00", min_off_minutes=rng.choice([0, 45]), **keys)


def _heat_pump(rng, money):
    curve = [{"outdoor_c": -7, "cop": 2}, {"outdoor_c": 7, "cop": 3.8}, {"outdoor_c": 30, "cop": 3}]
    keys = rng.choice([{}, {"cop": 1, "cop_curve": curve}]) | rng.choice([{}, {"mode": "cool", "min_c": 18}])
    return _heater(rng, money) | keys


def _tank(rng, money):
    return {
        "type": "water_heater",
        "power_kw": rng.choice([1, 3]),
        "volume_litres": rng.choice([30, 200]),
        "draw_litres_per_hour": [max(litres, 0) for litres in _day(rng, -40, 60)],
        "loss_kw": rng.choice([0, 0.06]),
        "legionella": rng.choice([None, {}]),
    }


def _generator(rng, money):
    return _fuel_cell(rng, money) | {
        "type": "generator",
        "max_kw": rng.choice([2, 6]),
        "cost_per_kwh": money * rng.choice([0.1, 0.4]),
        "cost_per_hour": money * rng.choice([0, 0.3]),
        "min_on_minutes": rng.choice([0, 100]),
        "min_off_minutes": rng.choice([0, 60]),
    }


def _wind(rng, money):
    speeds = {"cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 20, "hub_height_m": rng.choice([10, 18])}
    return {"type": "wind", "rated_kw": rng.choice([1, 5]), "curtailable": rng.random() < 0.6} | speeds


def _state(rng, device, now, zone):
    if device.type == "appliance":
        jobs = {}
        for job in device.jobs(now, now, zone):
            status = rng.choice([None, "pending", "running", "done", "unknown"])
            if status:
                ran = rng.uniform(0, device.minutes * 60) * (status == "running")
                jobs[job.id] = Job(job.id, job.opens, job.closes, status, ran)
        return State(jobs=jobs)
    readings = {
        "soc_percent": rng.choice([0, 100, rng.uniform(0, 100), rng.uniform(0, 100)]),
        "temperature_c": rng.uniform(2, 28),
        "power_kw": -rng.choice([0, 2]),
    }
    if device.type == "water_heater":
        readings["temperature_c"] *= 2.6  # from below the inlet's to above the thermostat's
    plugged = {"plugged": rng.choice([0, 1])} if device.type == "ev" and rng.random() < 0.3 else {}
    return State({key: readings[key] for key in device.memory} | plugged)


def ordered_problem(seed, solver="cpso", hours=48):
    """Quarter hours, a battery and sun, and a chain of jobs that mostly run in blocks."""
    rng = random.Random(seed)
    devices = {"sun": homes.pv([0, 0, 0, 1, 3, 4, 2, 0]), "store": homes.battery(charge_efficiency=0.9)}
    for before, name in zip([None, "a", "b"], "abc", strict=True):
        keys = {"power_kw": rng.choice([1, 2.5]), "minutes": 180, "block_minutes": rng.choice([60, 90, None])}
        devices[name] = homes.appliance("06:00", f"{rng.randint(20, 23)}:00", after=before, **keys)
    config = homes.home(
        devices,
        hours=hours,
        buy=[rng.uniform(0.05, 0.5) for _ in range(24)],
        sell=0.04,
        load=0.4,
        planner={"slot_minutes": 15, "solver": solver},
        grid={"import_limit_kw": rng.choice([4, 20])},
    )
    return homes.problem(config)
