"""A line chart as inline SVG. The lines stretch to the page's width, while the text keeps its size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from hems.core.arrays import Array

_SIDE = 1000  # of the square in which lines are drawn, before it is stretched


@dataclass(frozen=True)
class Line:
    name: str
    values: Array
    style: str
    """A class of the page's style sheet."""
    steps: bool = False
    """Whether each value holds for a slot. If not, there is one for each edge between slots."""


def chart(title: str, lines: Sequence[Line], marks: Mapping[float, str], *, small: bool = False) -> str:
    """The first line lies on top. `marks` label the time axis, each at its share of the width."""
    every = np.concatenate([[0], *(line.values for line in lines)]).round(6)
    ticks = _ticks(every.min(), every.max(), 3 if small else 6)
    parts = []
    for tick, share in zip(ticks, np.linspace(1, 0, len(ticks)), strict=True):
        parts.append(f'<line x2="100%" y1="{share:.1%}" y2="{share:.1%}"/>')
        parts.append(f'<text x="-6" y="{share:.1%}" dy="4" text-anchor="end">{tick:.10g}</text>')
    for share, label in marks.items():
        parts.append(f'<line x1="{share:.1%}" x2="{share:.1%}" y2="100%"/>')
        parts.append(f'<text x="{share:.1%}" y="100%" dy="18" text-anchor="middle">{escape(label)}</text>')
    drawn = "".join(_polyline(line, ticks) for line in reversed(lines))
    parts.append(f'<svg viewBox="0 0 {_SIDE} {_SIDE}" preserveAspectRatio="none">{drawn}</svg>')
    legend = "".join(f'<span class="{line.style}">{escape(line.name)}</span>' for line in lines)
    return (
        f'<figure class="{"small" if small else "large"}">'
        f"<figcaption><b>{escape(title)}</b>{legend if len(lines) > 1 else ''}</figcaption>"
        f'<div><svg role="img" aria-label="{escape(title)}">{"".join(parts)}</svg></div></figure>'
    )


def _ticks(low: float, high: float, most_steps: int) -> Array:
    """Round numbers that enclose the range."""
    span = high - low or 1.0
    power = 10 ** np.floor(np.log10(span / most_steps))
    step = power * next(factor for factor in (1, 2, 5, 10) if span / (power * factor) <= most_steps)
    return np.asarray(step * np.arange(np.floor(low / step), np.ceil((low + span) / step - 1e-9) + 1) + 0.0)


def _polyline(line: Line, ticks: Array) -> str:
    xs = np.linspace(0, _SIDE, len(line.values) + line.steps)
    ys = np.interp(line.values, ticks[[0, -1]], [_SIDE, 0])
    if line.steps:
        xs, ys = np.repeat(xs, 2)[1:-1], np.repeat(ys, 2)
    points = " ".join(f"{x:.1f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
    return f'<polyline class="{line.style}" points="{points}"/>'
