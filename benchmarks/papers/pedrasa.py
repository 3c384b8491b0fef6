"""The 13 cases of Pedrasa et al. (2010), Table 3."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.machine import heading, row
from benchmarks.papers.bill import Bill
from benchmarks.papers.homes import Changes, home, planned, problem, written
from hems.config.home import Config
from hems.planner.replay import Replay, replay

_CRITICAL = {"from": "17:00", "to": "20:00", "value": 1.0}
VARIANTS: dict[str, Changes] = {
    "capacity": {"tariff": {"capacity": {"price_per_kw": 0.11325, "period": "day"}}},
    "feed-in": {"tariff": {"sell": 0.6}},
    "critical peak": {
        "tariff": {"buy": {"periods": [*written("pedrasa")["tariff"]["buy"]["periods"], _CRITICAL]}}
    },
    "parked": {"devices": {"car": {"trips": None}}},
    "high pump value": {"devices": {"pool": {"value_per_kwh": "high"}}},
}


class Case(NamedTuple):
    """What differs from the config, and the paper's results."""

    variants: tuple[str, ...]
    cost: float
    energy_kwh: float
    export_kwh: float
    peak_kw: float

    @property
    def config(self) -> Config:
        return home("pedrasa", *(VARIANTS[name] for name in self.variants))


MANUAL = tuple(
    Case(variants, cost, 49.1, 2.3, 3.62)
    for variants, cost in (
        ((), 5.75),
        (("capacity",), 6.20),
        (("feed-in",), 4.64),
        (("critical peak",), 12.37),
    )
)
SCHEDULED = {
    2: Case((), 4.03, 49.9, 2.2, 4.15),
    3: Case(("parked",), 1.95, 48.1, 8.4, 4.14),
    4: Case(("capacity",), 4.50, 50.2, 2.7, 3.07),
    5: Case(("capacity", "parked"), 2.42, 47.8, 8.4, 3.45),
    6: Case(("feed-in",), -2.51, 45.4, 14.3, 5.50),
    7: Case(("feed-in", "parked"), -5.87, 44.4, 19.8, 5.18),
    8: Case(("feed-in", "high pump value"), -0.88, 51.0, 12.6, 5.18),
    9: Case(("feed-in", "parked", "high pump value"), -4.76, 47.9, 19.0, 5.49),
    10: Case(("capacity", "feed-in", "high pump value"), -0.32, 50.9, 13.4, 4.92),
    11: Case(("capacity", "feed-in", "parked", "high pump value"), -3.80, 48.3, 17.8, 4.13),
    12: Case(("critical peak",), 7.59, 50.4, 1.9, 4.16),
    13: Case(("critical peak", "parked"), 1.99, 48.9, 3.7, 5.42),
}

# Section 6.2: the residents' thermostat and the pump's timer. Unplanned devices follow just these.
_THERMOSTAT = (("22:00", "06:00", 18), ("06:00", "08:00", 21), ("15:00", "22:00", 21))
_TIMERS: Changes = {
    "devices": {
        "room": {"comfort": [{"from": on, "to": off, "min_c": c} for on, off, c in _THERMOSTAT]},
        "pool": {"window": {"from": "09:00", "to": "15:00"}},
    }
}


def manual(config: Config) -> Replay:
    """Case 1, under the tariff of `config`."""
    powers = {name: unit.unplanned() for name, unit in problem(home("pedrasa", _TIMERS)).units.items()}
    hour = np.arange(24)
    powers["car"] = powers["car"] * ((hour < 8) | (hour >= 22))  # plugged in at 22:00, not on its return
    return replay(problem(config), powers)


def _days() -> Iterator[tuple[int, Case, Bill, int]]:
    for case in MANUAL:
        day = manual(case.config)
        yield 1, case, Bill.of(day), int(np.count_nonzero(day.outcomes["pool"].power_kw))
    for number, case in SCHEDULED.items():
        made = planned(case.config)
        yield number, case, Bill.of(made), int(np.count_nonzero(made.devices["pool"]["power_kw"]))


def report() -> None:
    heading("Case", "Time of use, and", "Cost $", "Import kWh", "Export kWh", "Peak kW", "Pump h")
    for number, case, bill, pump_hours in _days():
        row(
            "1, manual" if number == 1 else number,
            ", ".join(case.variants),
            f"{bill.cost:.2f} ({case.cost:.2f})",
            f"{bill.import_kw.sum():.1f} ({case.energy_kwh:.1f})",
            f"{bill.export_kw.sum():.1f} ({case.export_kwh:.1f})",
            f"{bill.peak_kw:.2f} ({case.peak_kw:.2f})",
            pump_hours,
        )
