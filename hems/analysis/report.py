"""A backtest as one HTML page that needs nothing else: no scripts, no fonts, no network."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from hems.analysis.backtest import COLUMNS, Backtest
from hems.analysis.policies import POLICIES
from hems.core.arrays import Array
from hems.forecast.past import LOAD

_WIDTH, _HEIGHT, _LEFT, _BOTTOM = 720, 220, 52, 24
_WEEK_DAYS = 7
_POLICY_COLOURS = {name: number for number, name in enumerate(POLICIES)}


def page(result: Backtest) -> str:
    timeline, currency = result.truth.timeline, result.truth.config.site.currency
    days = [day.isoformat() for day in timeline.days[0]]
    running = {name: np.append(0, np.cumsum(result.daily_cost(name))) for name in result.runs}
    charts = [_chart(f"Cost so far, {currency}", running, [*days, "end"])]
    if "self_consumption" in running and len(running) > 1:
        ahead = {
            name: running["self_consumption"] - cost for name, cost in running.items() if name != "unmanaged"
        }
        charts.append(_chart(f"Saved against self-consumption, {currency}", ahead, [*days, "end"]))
    charts += _week(result)
    template = Template(files("hems.analysis").joinpath("report.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(f"Backtest from {days[0]} to {days[-1]}"),
        verdict=escape(result.verdict()),
        table=_table(result),
        notes="".join(f"<li>{escape(note)}</li>" for note in result.notes()),
        charts="".join(charts),
    )


def _table(result: Backtest) -> str:
    head = "".join(f"<th scope=col>{escape(title)}</th>" for title, _ in COLUMNS.values())
    rows = ""
    for name in result.runs:
        totals = result.totals(name)
        cells = "".join(f"<td>{totals[key]:{form}}</td>" for key, (_, form) in COLUMNS.items())
        rows += f"<tr><th scope=row>{name}</th>{cells}</tr>"
    return f"<table><tr><th scope=col>policy</th>{head}</tr>{rows}</table>"


def _week(result: Backtest) -> list[str]:
    """The week in the middle of the period, slot by slot."""
    truth, place = result.truth, result.truth.timeline.days[1]
    first = max((result.days - _WEEK_DAYS) // 2, 0)
    slots = np.flatnonzero((place >= first) & (place < first + _WEEK_DAYS))
    labels = [f"{truth.timeline.local(slot):%m-%d %H:%M}" for slot in slots.tolist()]
    prices = {side: truth.series[f"tariff.{side}"][slots] for side in ("buy", "sell")}
    policy, run = next(iter(result.runs.items()))
    powers = {"load": truth.series[LOAD][slots], "grid": run.grid_kw[slots]}
    powers |= {f"device {name}": power[slots] for name, power in run.powers_kw.items()}
    charts = [
        _chart(f"One week: prices, {truth.config.site.currency} per kWh", prices, labels),
        _chart(f"One week under {policy}: kW, positive when drawn", powers, labels),
    ]
    for battery in run.soc_percent:
        charge = {name: each.soc_percent[battery][slots] for name, each in result.runs.items()}
        charts.append(_chart(f"One week: the charge of {battery}, %", charge, labels))
    return charts


def _ticks(low: float, high: float) -> Array:
    span = max(high - low, 1e-6)
    power = 10 ** np.floor(np.log10(span / 5))
    step = power * next(factor for factor in (1, 2, 5, 10) if span / (power * factor) <= 6)
    return np.asarray(step * np.arange(np.floor(low / step), np.ceil((low + span) / step - 1e-9) + 1) + 0.0)


def _chart(title: str, lines: Mapping[str, Array], labels: Sequence[str]) -> str:
    ticks = _ticks(min(0, *(v.min() for v in lines.values())), max(0, *(v.max() for v in lines.values())))
    xs = np.linspace(_LEFT, _WIDTH - 8, len(labels))

    def heights(values: Array) -> Array:
        return np.asarray(np.interp(values, ticks[[0, -1]], [_HEIGHT - _BOTTOM, 8]))

    parts, legend = [], ""
    for tick, y in zip(ticks, heights(ticks), strict=True):
        parts.append(f'<path class="rule" d="M{_LEFT} {y:.1f}H{_WIDTH - 8}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{tick:.4g}</text>')
    for place in sorted({len(labels) * fifth // 5 for fifth in range(5)}):
        parts.append(f'<text x="{xs[place]:.0f}" y="{_HEIGHT - 6}">{labels[place]}</text>')
    for number, (name, values) in enumerate(lines.items()):
        colour = _POLICY_COLOURS.get(name, number % 6)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, heights(values), strict=True))
        parts.append(f'<polyline class="c{colour}" points="{points}"/>')
        legend += f'<span class="c{colour}">{escape(name.removeprefix("device "))}</span>'
    svg = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
    svg += "".join(parts) + "</svg>"
    return f"<figure><figcaption><b>{escape(title)}</b>{legend}</figcaption>{svg}</figure>"
