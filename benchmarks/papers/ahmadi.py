"""The dispatch of Ahmadi et al., Table III, and its sensitivity to the price and the sell factor."""

from benchmarks.machine import heading, row
from benchmarks.papers import ahmadi_table as table
from benchmarks.papers.homes import home, planned, problem
from hems.core.plan import Plan
from hems.planner.replay import Replay, replay

PEAK_PRICES = (0.05, 0.09, 0.13, 0.20, 0.30, 0.40)
SELL_FACTORS = (0.5, 0.7, 0.9, 1.0)


def replayed_table() -> Replay:
    """The table overdraws the battery, so it is replayed on one with 1 kWh to spare at each end."""
    config = home("ahmadi", {"devices": {"battery": {"capacity_kwh": 42, "soc_percent": 100 / 42}}})
    return replay(problem(config), {"battery": -table.BATTERY, "cell": -table.CELL, "solar": -table.SOLAR})


def at_prices(peak_price: float, sell_factor: float) -> Plan:
    return planned(home("ahmadi", {"tariff": {"buy": {"scale": peak_price}, "sell": {"scale": sell_factor}}}))


def report() -> None:
    made = planned(home("ahmadi"))
    columns = (
        (-made.devices["cell"]["power_kw"], table.CELL),
        (-made.devices["battery"]["power_kw"], table.BATTERY),
        (made.grid_kw, table.GRID),
    )
    heading("Hour", "Fuel cell kW", "Battery kW", "Grid kW")
    for hour in range(made.timeline.n):
        row(hour + 1, *(f"{ours[hour]:z.2f} ({theirs[hour]:z.2f})" for ours, theirs in columns))
    print(f"\nCost $: {made.cost:.3f} ({float(replayed_table().cost):.3f})")
    heading("Peak price $/kWh", *(f"Cost $, selling at {factor:g}" for factor in SELL_FACTORS))
    for price in PEAK_PRICES:
        row(f"{price:.2f}", *(f"{at_prices(price, factor).cost:.2f}" for factor in SELL_FACTORS))
