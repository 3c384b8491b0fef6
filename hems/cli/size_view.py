"""A sweep of battery sizes for people: a table with a bar for each size's gain."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from hems.analysis.sizing import Investment, Row, Sweep

_BAR_WIDTH = 20


def show(swept: Sweep, investment: Investment, currency: str, basis: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(
        f"{currency} a day, from {basis}. A battery costs {investment.fixed_price:g} plus "
        f"{investment.price_per_kwh:g} a kWh, over {investment.years:g} years "
        f"at {investment.interest_percent:g} %."
    )
    for best in swept.best:
        rows = [row for row in swept.rows if row.chi == best.chi]
        table = Table(title=None if best.chi is None else f"χ = {best.chi:g}", title_justify="left", box=None)
        for header in ("kWh", "running", "battery", "total", "gain", "payback"):
            table.add_column(header, justify="right")
        table.add_column("")
        for row, bar in zip(rows, _bars(rows), strict=True):
            money = (
                f"{value:z.2f}" for value in (row.running_cost, row.battery_cost, row.total_cost, row.gain)
            )
            payback = "" if not row.capacity_kwh else _payback(row)
            table.add_row(
                f"{row.capacity_kwh:g}", *money, payback, bar, style="bold" if row is best else None
            )
        console.print("", table)
        for row in rows:
            if row.misses:
                console.print(f"With {row.capacity_kwh:g} kWh, {row.misses[0]}", style="yellow")
        if best.capacity_kwh:
            verdict = f"{best.capacity_kwh:g} kWh gains {365 * best.gain:z.0f} {currency} a year"
            console.print(f"Best: {verdict}; payback {_payback(best)}.", style="bold")
        else:
            console.print("Best: no battery.", style="bold")


def _payback(row: Row) -> str:
    return "never" if row.payback_years is None else f"{row.payback_years:.1f} y"


def _bars(rows: list[Row]) -> list[Text]:
    """Losses grow to the left of a shared axis, and gains to the right."""
    low, high = min(row.gain for row in rows), max(row.gain for row in rows)
    scale = _BAR_WIDTH / max(high - low, 1e-9)
    axis, lengths = round(-low * scale), [round(row.gain * scale) for row in rows]
    return [
        Text.assemble(("█" * -length).rjust(axis), "│", ("█" * length, "green"), style="red")
        for length in lengths
    ]
