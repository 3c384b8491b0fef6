"""What a column's numbers are: their unit, and whether they count up."""

import re

import numpy as np

from hems.core.arrays import Array, Mask
from hems.feeds.files.columns import Columns, words
from hems.feeds.files.counters import IMPLAUSIBLE_KW, is_counter
from hems.feeds.files.faults import Fault, listed, quoted, setting
from hems.feeds.files.options import Expect, FileOptions
from hems.feeds.files.table import Table
from hems.feeds.files.units import Unit, parse_unit

_UNIT_COLUMN = re.compile(
    r"(units?( of measure\w*)?|uom|einheit|maßeinheit|masseinheit|eenheid|unité|enhe[td])$"
)
_NOT_ENERGY = re.compile(
    r"\b(gas|water|wasser|temp\w*|power|leistung|price|cost|soc|level|volt\w*|current)\b"
)
_ENERGY = re.compile(r"energ|meter|zähler|zaehler|consum|verbr|yield|import|export|feed|produc|tariff|total")
_FITS = {"power": ("power", "energy"), "price": ("price", "money"), "other": ("other", "money")}
_NEEDS = {"power": "power or energy", "price": "a price per energy", "other": "neither power nor a price"}
_EXAMPLES = {"power": "kW", "price": "EUR/kWh", "other": "°C"}


def find_unit(
    table: Table, columns: Columns, name: str, in_cells: str, rows: Mask, options: FileOptions
) -> Unit:
    """The first unit found in the option, the cells, the name, a column of units or the title."""
    if options.unit:
        unit = parse_unit(f"[{options.unit}]")
        if not unit.kind:
            known = "W, kW, MW, Wh, kWh, MWh, EUR/kWh, EUR/MWh, ct/kWh, °C, W/m2, m/s or %"
            raise Fault(f"the unit in {setting('unit', options.unit)} is unknown; use one such as {known}")
        return unit
    own, named = parse_unit(f"[{in_cells}]"), parse_unit(name)
    if own.kind and own.kind != "money":
        if named.kind not in (None, "money") and (own.kind, own.factor) != (named.kind, named.factor):
            cure = f"settle it, as in {setting('unit', in_cells)}"
            raise Fault(f"the cells of {quoted(name)} are in {in_cells}, unlike its name; {cure}")
        return own
    if named.kind or own.kind:
        return named if named.kind else own
    for place in columns.labels:
        if _UNIT_COLUMN.match(words(table.names[place])):
            found = sorted(
                {cell for cell, kept in zip(table.cells(place), rows, strict=True) if kept and cell}
            )
            if len(found) > 1:
                raise Fault(f"its rows are in several units ({listed(found)}); give them all in one")
            return parse_unit(f"[{''.join(found)}]")
    if len(columns.numeric) == 1 and (match := re.search(r"\b(?:in|[Uu]nit|Einheit):? +(\S+)", table.title)):
        return parse_unit(f"[{match[1].strip('.,;()')}]")
    return Unit()


def sensor_unit(entity: str, times: Array, values: Array, options: FileOptions, notes: list[str]) -> Unit:
    """The unit of a sensor whose history states none: kWh for an energy meter, as is usual."""
    name = words(entity.replace(".", " "))
    counts = is_counter(name, times, values) if options.counter is None else options.counter
    if not counts and (counts is False or not _ENERGY.search(name)):
        return Unit()
    if _NOT_ENERGY.search(name) and not re.search(r"energ", name):
        return Unit()
    hours = max(float(np.ptp(times)), 1) / 3600
    changes = np.diff(values)
    rises = np.sort(changes[changes > 0])
    if len(rises) and rises[len(rises) // 2] * len(rises) / hours > IMPLAUSIBLE_KW / 4:
        cures = f"{setting('unit', 'Wh')} or {setting('unit', 'kWh')}"
        raise Fault(f"{quoted(entity)} has no unit, and counts too fast for a home's kWh; set {cures}")
    notes.append(f"the file states no unit, so kWh was assumed; {setting('unit', 'Wh')} overrides that")
    return Unit("kWh", "energy")


def counts_up(
    name: str, unit: Unit, times: Array, values: Array, options: FileOptions, notes: list[str]
) -> bool:
    if unit.kind != "energy":
        if options.counter:
            raise Fault(f"the counter {quoted(name)} needs a unit of energy, as in {setting('unit', 'kWh')}")
        return False
    if options.counter is not None:
        return options.counter
    counts = is_counter(words(name), times, values * unit.factor)
    if counts is None:
        cures = f"{setting('counter', 'true')} or {setting('counter', 'false')}"
        raise Fault(f"{quoted(name)} mostly rises, so it may be a meter's running total; set {cures}")
    if counts:
        notes.append(
            f"{quoted(name)} was read as a running total; {setting('counter', 'false')} overrides that"
        )
    return counts


def check_unit(
    name: str, unit: Unit, values: Array, expect: Expect | None, sensor: bool, notes: list[str]
) -> None:
    """Refuse a unit that the config's key cannot use, and remark on values that seem to be in another."""
    if expect and unit.kind and unit.kind not in _FITS[expect]:
        raise Fault(
            f"{quoted(name)} is in {unit.name}, but this key needs {_NEEDS[expect]}; choose another "
            f"{setting('column', 'NAME')}, or correct the unit, as in {setting('unit', _EXAMPLES[expect])}"
        )
    level = float(np.abs(values).mean())
    if expect == "power" and not unit.kind:
        cures = f"{setting('unit', 'W')} or {setting('unit', 'kW')}"
        if sensor:
            raise Fault(f"{quoted(name)} has no unit; set {cures}")
        if level > IMPLAUSIBLE_KW / 4:
            notes.append(
                f"{quoted(name)} has no unit, and its mean of {level:.0f} was read as kW; see {cures}"
            )
    if expect == "price" and unit.kind in (None, "money") and level > 5:
        cures = f"{setting('unit', 'EUR/MWh')} or {setting('unit', 'ct/kWh')}"
        notes.append(
            f"{quoted(name)} has a mean of {level:.0f}, which was read as a price per kWh; see {cures}"
        )
    if expect == "other" and unit.name.lower() in ("°f", "f", "k", "km/h", "mph", "kn"):
        notes.append(
            f"{quoted(name)} is in {unit.name}, and was not converted; use `add` and `scale` for that"
        )
