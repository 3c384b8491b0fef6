"""The 12 scenarios of Khorramdel et al. (2016), Tables III and IV, with the best battery for each χ."""

from collections.abc import Sequence

from benchmarks.machine import heading, row
from benchmarks.papers.homes import START, home, problem
from hems.analysis.oneshot import look_ahead
from hems.analysis.sizing import Investment, Sweep, TypicalDays, sweep
from hems.config.home import Config

CHIS = (0.3, 0.4, 0.5)
SIZES_KWH = range(100, 4001, 100)
INVESTMENT = Investment(price_per_kwh=600, upkeep_per_kwh_year=2, years=10, interest_percent=6)
"""The price and the life are rebuilt. The paper's upkeep of $2,000 is read as for each MWh and year."""

# For each χ: the best size in kWh, the total with it, and the total without a battery.
_ISLAND_COST = ((1600, 9256, 9747), (1500, 7893, 8906), (1400, 7252, 7497))
_GRID_BENEFIT = ((1100, 4851, 4145), (800, 5205, 4268), (400, 5810, 4337))


def microgrid(*, island: bool) -> Config:
    return home("khorramdel", {"grid": {"island": island}})


def sized(config: Config, sizes_kwh: Sequence[float] = SIZES_KWH) -> Sweep:
    ahead, _ = look_ahead(config, START)
    return sweep(config, "battery", sizes_kwh, INVESTMENT, TypicalDays(ahead), chis=CHIS)


def report() -> None:
    for island, first, paper in ((True, 1, _ISLAND_COST), (False, 7, _GRID_BENEFIT)):
        config = microgrid(island=island)
        task, found = problem(config), sized(config)
        load_worth = float(task.load_kw @ task.horizon.buy)
        without = [each for each in found.rows if not each.capacity_kwh]
        total = "Island: total cost $" if island else "On the grid: total benefit $"
        heading("Scenario", "χ", "Battery kWh", total, "Misses")
        for place, (best, bare, (kwh, *totals)) in enumerate(zip(found.best, without, paper, strict=True)):
            for offset, (ours, size, theirs) in enumerate(zip((best, bare), (kwh, 0), totals, strict=True)):
                money = ours.total_cost if island else load_worth - ours.total_cost
                row(
                    first + 2 * place + offset,
                    ours.chi,
                    f"{ours.capacity_kwh:.0f} ({size})",
                    f"{money:.0f} ({theirs})",
                    "; ".join(ours.misses) or "none",
                )
