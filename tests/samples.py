"""Pieces of configs for tests of the daemon."""

from datetime import datetime

from ruamel.yaml import YAML

from hems.config.load import parse_config

MQTT = {"profile": "mqtt"}
BATTERY = {"type": "battery", "capacity_kwh": 10, "charge_kw": 4, "discharge_kw": 4, "driver": MQTT}
CAR = {"type": "ev", "capacity_kwh": 50, "charge_kw": 7, "min_charge_kw": 1.4, "driver": MQTT}
PV = {"type": "pv", "output_kw": 5, "curtailable": True, "driver": MQTT}
HEATER = {
    "type": "heater",
    "power_kw": 3,
    "cop": 3,
    "resistance_c_per_kw": 5,
    "capacitance_kwh_per_c": 6,
    "max_c": 24,
    "comfort": [{"from": "00:00", "to": "24:00", "min_c": 20}],
    "driver": MQTT,
}
TANK = {
    "type": "water_heater",
    "power_kw": 2,
    "volume_litres": 150,
    "draw_litres_per_hour": 0,
    "driver": MQTT,
}
FUEL_CELL = {
    "type": "fuel_cell",
    "min_kw": 0.2,
    "max_kw": 1.2,
    "ramp_up_kw_per_hour": 0.6,
    "ramp_down_kw_per_hour": 1.2,
    "driver": MQTT,
}
DISHWASHER = {
    "type": "appliance",
    "power_kw": 2,
    "minutes": 60,
    "window": {"from": "09:00", "to": "17:00"},
    "driver": MQTT,
}
PUMP = DISHWASHER | {"power_kw": 1, "interruptible": True}


def at(clock, day="2026-03-05"):
    return datetime.fromisoformat(f"{day}T{clock}+00:00").timestamp()


def home(devices=None, **sections):
    """An active home in UTC with a meter and flat prices. Sections are merged into its own."""
    base = {
        "site": {"timezone": "UTC"},
        "planner": {"horizon_hours": 24},
        "grid": {"driver": MQTT},
        "tariff": {"buy": 0.3, "sell": 0.1, "gas": 0.1},
        "demand": {"electric_kw": 0.5},
        "weather": {"outdoor_c": 5},
        "control": {"mode": "active"},
        "mqtt": {"host": "127.0.0.1"},
        "http": {"port": 0},
        "devices": devices or {},
    }
    return base | {k: base.get(k, {}) | v if isinstance(v, dict) else v for k, v in sections.items()}


def config(devices=None, **sections):
    return parse_config(home(devices, **sections))


def without_broker(devices=None, **sections):
    """An empty `mqtt` section would stand for a broker at the default address."""
    return parse_config({key: value for key, value in home(devices, **sections).items() if key != "mqtt"})


def write(folder, data):
    path = folder / "home.yaml"
    YAML(typ="safe").dump(data, path)
    return path
