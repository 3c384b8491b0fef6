"""Calendar dates in their many spellings."""

import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise

from hems.feeds.files.faults import Fault, quoted, setting
from hems.feeds.files.options import DateOrder

Readings = dict[DateOrder, int]
"""The days since 1970 that a text stands for, under each order of its parts that gives a real date."""

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
# How month names begin in English, German, Dutch, French, Spanish, Italian and the Scandinavian languages.
_MONTHS = (
    "jan jän ene gen", "feb fév fev", "mar mär mrz maa mrt mae", "apr avr abr", "may mai mei mag maj",
    "jun juin giu", "jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott", "nov", "dec dez déc dic des",
)  # fmt: skip
_MONTH = {start: number for number, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|ma|wo|vr|za|zo)[a-z]{0,8}\.?,? +)?"
_NUMERIC = re.compile(rf"{_WEEKDAY}(\d{{1,4}})([-./ ]) ?(\d{{1,2}})\2 ?(\d{{1,4}})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_MONTH = re.compile(r"(\d{4})-(\d\d)")
_NAME = r"(?P<month>[^\W\d]{3,10})\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_NAMED = [
    re.compile(pattern)
    for pattern in (
        rf"{_WEEKDAY}{_DAY}[-/ ]*{_NAME}[-/, ]*(?P<year>\d{{4}}|\d\d)",
        rf"{_WEEKDAY}{_NAME}[-/ ]*{_DAY}[-/, ]+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]


def readings(text: str) -> Readings:
    """What a text can mean as a date; nothing if it is none."""
    text = " ".join(text.lower().split())
    if match := _NUMERIC.fullmatch(text):
        a, mark, b, c = match.groups()
        if len(a) == 4:
            return _certain(a, b, c)
        found: dict[DateOrder, int | None] = {"dmy": _day(c, b, a), "mdy": _day(c, a, b)}
        if len(c) <= 2 and mark != ".":
            found["ymd"] = _day(a, b, c)
        return {order: day for order, day in found.items() if day is not None}
    if match := _COMPACT.fullmatch(text):
        return _certain(*match.groups())
    if match := _YEAR_MONTH.fullmatch(text):
        return _certain(match[1], match[2], "1")
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            month = _MONTH.get(match["month"][:4]) or _MONTH.get(match["month"][:3])
            return _certain(match["year"], str(month), match["day"]) if month else {}
    return {}


def settle(
    dates: Mapping[str, Readings],
    lines: Mapping[str, int],
    given: DateOrder | None,
    usual: DateOrder | None,
    rows: int,
    notes: list[str],
) -> DateOrder:
    """The one order that a column's dates are in. `usual` is that of the layout, if it is a known one."""
    orders = [given] if given else list(_ORDERS)
    for text, found in dates.items():
        if not any(order in found for order in orders):
            cure = f"correct it, or change {setting('date_order', given)}" if given else "spell them alike"
            raise Fault(
                f"the date {quoted(text)} is not in the order {' or '.join(orders)}; {cure}", lines[text]
            )
        orders = [order for order in orders if order in found]
    doubtful = [text for text, found in dates.items() if len({found[order] for order in orders}) > 1]
    if not doubtful:
        return orders[0]
    if usual in orders:
        return usual
    days = {order: sorted({found[order] for found in dates.values()}) for order in orders}
    unbroken = [order for order in orders if {b - a for a, b in pairwise(days[order])} == {1}]
    # With one row a date, twelve days in a row could as well be the firsts of twelve months.
    if len(unbroken) == 1 and (rows >= 2 * len(dates) or len(dates) > 12):
        notes.append(
            f"dates such as {quoted(doubtful[0])} were read as {unbroken[0]}, which makes the days follow "
            f"each other; {setting('date_order', 'ORDER')} overrides that"
        )
        return unbroken[0]
    if "dmy" in orders and all(text.count(".") >= 2 for text in doubtful):
        return "dmy"  # no country that writes dates with dots puts the month first
    cures = " or ".join(setting("date_order", order) for order in orders)
    raise Fault(
        f"the date {quoted(doubtful[0])} can be read in several ways; set {cures}", lines[doubtful[0]]
    )


def _certain(year: str, month: str, day: str) -> Readings:
    found = _day(year, month, day)
    return {} if found is None else dict.fromkeys(_ORDERS, found)


def _day(year: str, month: str, day: str) -> int | None:
    number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
    try:
        return date(number, int(month), int(day)).toordinal() - _EPOCH if 1900 < number < 2200 else None
    except ValueError:
        return None
