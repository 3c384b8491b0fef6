"""Write variations of the referee's cases: other days, loads, panels and batteries, each with its optimum."""

import argparse
import csv
import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from random import Random
from statistics import mean
from typing import Any

from ruamel.yaml import YAML

from benchmarks.cases import find_cases
from hems.planner.planning import plan

Row = dict[str, Any]


@dataclass(frozen=True)
class Data:
    prices: list[Row]
    """Quarter hours."""
    home: list[Row]
    """The hours of a year, like `weather`."""
    weather: list[Row]

    def spot(self, first: int, count: int) -> list[float]:
        return [float(row["price_eur_per_kwh"]) for row in self.prices[first : first + count]]

    def midnights(self, kind: str) -> list[int]:
        """The rows of `prices` at which a case of this kind can start."""
        every = [place for place, row in enumerate(self.prices[:-200]) if row["time"][11:16] == "00:00"]
        if "negative" in kind:
            return [place for place in every if min(self.spot(place, 192)) < -0.1]
        if "heat" in kind:
            return [place for place in every if not 3 < int(self.prices[place]["time"][5:7]) < 11]
        return every


def _rows(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _series(case: Path, data: Data, step: int, rng: Random) -> list[Row]:
    first, own_tariff = rng.choice(data.midnights(case.name)), rng.random() < 0.5
    load, sun, level = rng.uniform(0.4, 0.8), rng.uniform(0.2, 0.5), rng.uniform(0.8, 1.4)
    feed_in, rows = rng.choice([0.2, 0.35, 0.6]), []
    for slot, old in enumerate(_rows(case / "series.csv")):
        place = first + slot * step
        time, spot = data.prices[place]["time"], mean(data.spot(place, step))
        when = datetime.fromisoformat(time)
        hour = (24 * (when.timetuple().tm_yday - 1) + when.hour) % len(data.home)
        new: Row = {
            "load_kw": round(load * float(data.home[hour]["load_kw"]), 3),
            "pv_kw": round(sun * float(data.home[hour]["pv_kw"]), 3),
            "outdoor_c": data.weather[hour]["temp_c"],
            "buy": round((spot + 0.11) * 1.2, 5),
            "sell": round(spot, 5),
        }
        if "feed-in" in case.name:
            new |= {"buy": old["buy"] if own_tariff else new["buy"], "sell": feed_in}
        if "chp" in case.name:  # a building, which a home's load does not fit
            buy = level * float(old["buy"])
            new = {"buy": buy, "sell": buy * (feed_in + 0.3), "heat_kw": 1.6 * load * float(old["heat_kw"])}
        rows.append(old | new | {"time": time})
    return rows


def write(case: Path, data: Data, out: Path) -> str:
    """Returns what became of it. A home that cannot meet its goals gets no optimum, and is removed."""
    rng, yaml = Random(out.name), YAML()
    home = yaml.load(case / "home.yaml")
    rows = _series(case, data, home["planner"]["slot_minutes"] // 15, rng)
    home["site"]["timezone"] = "Europe/Vienna"
    if "battery" in home["devices"] and "chp" not in case.name:
        kw, soc, kwh = rng.choice([2.5, 3.3, 5]), rng.randint(20, 65), rng.choice([5, 7.7, 10, 13.5])
        sizes = {"capacity_kwh": kwh, "charge_kw": kw, "discharge_kw": kw}
        home["devices"]["battery"].update(sizes | {"soc_percent": soc, "final_soc_percent": soc})
    out.mkdir(parents=True, exist_ok=True)
    yaml.dump(home, out / "home.yaml")
    with (out / "series.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    expected = {"start": rows[0]["time"]}
    (out / "expected.json").write_text(json.dumps(expected))
    (varied,) = find_cases([out])
    if plan(varied.problem()).misses:
        for name in ("home.yaml", "series.csv", "expected.json"):
            (out / name).unlink()
        out.rmdir()
        return "left out, since it cannot meet its goals"
    (out / "expected.json").write_text(json.dumps(expected | {"optimum": varied.optimum}))
    return f"optimum {varied.optimum:.4f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write cases into")
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="has data/ and referee/cases/")
    parser.add_argument("--each", type=int, default=12, help="variations of each case")
    args = parser.parse_args()
    files = "prices/at_2025-10_2026-05_15min", "homes/south-germany_2025_60min", "weather/dresden_tmy_60min"
    data = Data(*(_rows(args.shared / "data" / f"{name}.csv") for name in files))
    for number in range(args.each):
        for case in sorted((args.shared / "referee" / "cases").iterdir()):
            name = f"{case.name}@{number}"
            print(f"{name}: {write(case, data, args.out / name)}", flush=True)


if __name__ == "__main__":
    main()
