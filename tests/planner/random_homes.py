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
    rng = random.Random(seed)
    pick, money = rng.choice, rng.choice([1, 1, 0.01, 160, 17_000])
    minutes, slots = pick([15, 30, 60, 60]), rng.randint(4, 26)
    buy = [money * price for price in _day(rng, pick([0.05, 0.05, -0.2]), 0.5)]
    sell = pick([0, 0.35 * money, [price - 0.1 * money for price in buy], [price / 2 for price in buy]])
    kinds = rng.choices(
        [_battery, _car, _pv, _appliance, _appliance, _heater, _fuel_cell], k=rng.randint(0, 6)
    )
    config = homes.home(
        {f"d{place}": kind(rng, money) for place, kind in enumerate(kinds)},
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
        weather={"outdoor_c": _day(rng, *pick([(-15, 5), (5, 15), (15, 35)]))},
    )
    now = homes.at(pick(_STARTS), rng.randrange(24)) + pick([0, rng.uniform(0, 3600)])
    states = {name: _state(rng, device, now, config.site.zone) for name, device in config.devices.items()}
    return homes.problem(config, now, states=states, peak_kw=pick([0, 3]))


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
    plugged = {"plugged": rng.choice([0, 1])} if device.type == "ev" and rng.random() < 0.3 else {}
    return State({key: readings[key] for key in device.memory} | plugged)
