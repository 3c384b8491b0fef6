"""Time, memory and quality as homes grow, up to the limits on slots and devices."""

import argparse
import json
import resource
import sys
from datetime import UTC, datetime
from random import Random
from typing import Any

import numpy as np

from benchmarks.machine import heading, pin, row, timed
from hems.config.home import MAX_DEVICES
from hems.config.load import parse_config
from hems.config.sections import MAX_SLOTS
from hems.planner.planning import plan
from hems.planner.problem import Problem

# Days of quarter hours, and appliances.
_SIZES = ((2, 10), (4, 15), (7, 30), (14, 30), (MAX_SLOTS // 96, MAX_DEVICES - 2))


def problem_of(days: int, appliances: int, time_limit: float) -> Problem:
    """Panels, a battery and appliances under made-up spot prices. Powers grow with the appliances."""
    rng, size = Random(0), appliances / 10
    devices: dict[str, Any] = {
        "solar": {"type": "pv", "output_kw": 0, "curtailable": True},
        "battery": {
            "type": "battery",
            "capacity_kwh": 10 * size,
            "charge_kw": 3 * size,
            "discharge_kw": 3 * size,
        },
    }
    for number in range(appliances):
        opens = rng.randrange(24)
        devices[f"appliance {number}"] = {
            "type": "appliance",
            "power_kw": rng.choice([0.3, 0.5, 1.2, 1.5, 2.5, 4]),
            "minutes": rng.choice([60, 120, 180]),
            "window": {"from": f"{opens:02}:00", "to": f"{(opens + rng.randint(4, 12)) % 24:02}:00"},
            "interruptible": number % 2 == 0,
        }
    config = parse_config(
        {
            "site": {"timezone": "UTC"},
            "planner": {"horizon_hours": 24 * days, "time_limit_seconds": time_limit},
            "grid": {"import_limit_kw": 11 * size, "export_limit_kw": 7 * size},
            "tariff": {"buy": 0},
            "demand": {"electric_kw": 0},
            "devices": devices,
        }
    )
    timeline = config.timeline(datetime(2026, 1, 5, tzinfo=UTC).timestamp())
    angle = np.arange(timeline.n) * 2 * np.pi / 96
    noise = np.array([[rng.random() for _ in range(3)] for _ in angle]).T
    spot = 0.08 - 0.05 * np.cos(2 * angle - 3.7) + 0.04 * noise[0]
    series = {
        "tariff.buy": 1.2 * (spot + 0.11),
        "tariff.sell": spot,
        "demand.electric_kw": size * (0.3 + 0.6 * noise[1]),
        "devices.solar.output_kw": size * np.maximum(-np.cos(angle) - 0.2, 0) * (3 + 2 * noise[2]),
    }
    return Problem(config, timeline, series)


def measure(days: int, appliances: int, time_limit: float) -> dict[str, Any]:
    problem, before = problem_of(days, appliances, time_limit), _peak_mb()
    made = plan(problem)
    gap = None if made.lower_bound is None else 100 * (made.objective - made.lower_bound) / abs(made.cost)
    return {
        "seconds": made.solve_seconds,
        "mb": _peak_mb() - before,
        "gap": "no bound" if gap is None else f"{gap:.3f}",
        "result": f"{made.status}, {made.stage}, {len(made.warnings)} warnings",
    }


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="each time is the best of so many runs")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--one", type=int, nargs=2, metavar=("DAYS", "APPLIANCES"), help="one size, as JSON")
    args = parser.parse_args()
    if args.one:
        print(json.dumps(measure(args.one[0], args.one[1], args.time_limit)))
        return
    print(pin())
    heading("Days", "Appliances", "Size", "Solve s", "Added MB", "Gap to the bound %", "Plan")
    for days, appliances in _SIZES:
        options = ["--one", str(days), str(appliances), "--time-limit", str(args.time_limit)]
        runs = [timed([sys.executable, "-m", "benchmarks.scaling", *options])[0] for _ in range(args.runs)]
        best = min(runs, key=lambda run: run["seconds"])
        size = days * appliances / (_SIZES[0][0] * _SIZES[0][1])
        row(
            days,
            appliances,
            f"{size:g}",
            f"{best['seconds']:.2f}",
            f"{best['mb']:.0f}",
            best["gap"],
            best["result"],
        )


if __name__ == "__main__":
    main()
