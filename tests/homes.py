"""Builders of small homes and problems. Slots are hours in UTC, and devices are lossless, unless told."""

from datetime import datetime

import numpy as np

from hems.config.load import parse_config
from hems.forecast.outlook import outlook
from hems.planner.planning import plan
from hems.planner.problem import Problem

MONDAY = "2026-01-05T00:00:00+00:00"
TANK_LITRES = 100 / 1.167


def at(iso=MONDAY, hours=0):
    return datetime.fromisoformat(iso).timestamp() + 3600 * hours


def hourly(*values):
    """A daily series that starts with `values` and keeps the last of them."""
    return [*values, *[values[-1]] * (24 - len(values))]


def home(devices=None, *, hours=4, buy=0.3, sell=0, load=0, zone="UTC", **sections):
    """A config. Each further keyword is merged into the section of that name."""
    data = {
        "site": {"timezone": zone},
        "planner": {"slot_minutes": 60, "horizon_hours": hours, "value_leftovers": False},
        "tariff": {"buy": buy, "sell": sell},
        "demand": {"electric_kw": load},
        "weather": {"outdoor_c": 0},
        "devices": devices or {},
    }
    return parse_config(data | {name: data.get(name, {}) | keys for name, keys in sections.items()})


def problem(config, now=None, *, states=None, peak_kw=0.0, series=None):
    """`series` replaces some of the config's series, by dotted key, with one value for each slot."""
    now = at() if now is None else now
    timeline = config.timeline(now)
    values = outlook(config, timeline, _no_data).values
    values |= {key: np.array(given, dtype=float) for key, given in (series or {}).items()}
    return Problem(config, timeline, values, states or {}, now, peak_kw)


def planned(devices=None, *, now=None, states=None, peak_kw=0.0, series=None, **settings):
    """The plan for `home(devices, **settings)`."""
    return plan(problem(home(devices, **settings), now, states=states, peak_kw=peak_kw, series=series))


def power(made, name):
    return made.devices[name]["power_kw"].round(5).tolist()


def misses(made):
    return {(miss.device, miss.code): miss.amount for miss in made.misses}


def battery(**keys):
    sizes = {"capacity_kwh": 10, "charge_kw": 2, "discharge_kw": 2, "min_soc_percent": 0, "soc_percent": 0}
    return {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1} | sizes | keys


def car(**keys):
    return battery(type="ev", charge_kw=4, discharge_kw=0) | keys


def trip(leave, back, need=0, use=0):
    return {"leave": leave, "back": back, "need_soc_percent": need, "use_kwh": use}


def appliance(opens="00:00", closes="04:00", **keys):
    return {"type": "appliance", "power_kw": 1, "minutes": 60, "window": {"from": opens, "to": closes}} | keys


def heater(**keys):
    """With 0 °C outdoors, each hour gives T' = T / 2 + 5 p."""
    room = {"resistance_c_per_kw": 10, "capacitance_kwh_per_c": 0.1 / np.log(2), "frost_c": -20}
    return {"type": "heater", "power_kw": 4, "temperature_c": 20, "max_c": 30} | room | keys


def band(opens, closes, min_c, **keys):
    return {"from": opens, "to": closes, "min_c": min_c} | keys


def pv(output_kw, **keys):
    return {"type": "pv", "output_kw": output_kw} | keys


def fuel_cell(**keys):
    return {"type": "fuel_cell", "min_kw": 0.5, "max_kw": 2} | keys


def generator(**keys):
    return {"type": "generator", "min_kw": 1, "max_kw": 10, "cost_per_kwh": 0.2} | keys


def tank(**keys):
    """Empty and lossless. A kWh warms it by 10 °C, and it holds 5 kWh."""
    sizes = {"power_kw": 2, "volume_litres": TANK_LITRES, "max_c": 60, "min_c": 10, "temperature_c": 10}
    return {"type": "water_heater", "efficiency": 1, "loss_kw": 0, "draw_litres_per_hour": 0} | sizes | keys


def _no_data(key):
    raise AssertionError(f"{key} reads a file or a provider; give it as a constant or a list")
