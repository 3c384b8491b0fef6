"""From the text of a column to its numbers."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from math import nan

import numpy as np

from hems.core.arrays import Array, Index
from hems.feeds.files.faults import Fault, quoted, setting
from hems.feeds.files.options import DecimalMark
from hems.feeds.files.units import parse_unit

_MISSING = {
    "", "-", "--", "---", "–", "—", "?", ".", "nan", "na", "n/a", "n/e", "n.a.", "n.v.", "k.a.", "null",
    "none", "nil", "missing", "unavailable", "unknown", "#n/a", "#nv", "\\n", "<na>",
}  # fmt: skip
_DRESSED = re.compile(
    r"([-+]?)([^\d\s.,+-]{1,3} ?)?([-+]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:[eE][-+]?\d+)?)(-?) ?(\D.{0,11})?"
)
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")
_CLEAN = {"point": re.compile(r"[-0-9.\0]*"), "comma": re.compile(r"[-0-9,\0]*")}
_DECIMAL_PROOF = re.compile(r"[.,](?:\d\d?(?!\d)|\d{4})|(?<!\d)0[.,]|\d{4}[.,]")
_LARGEST = 1e15
_PLAIN = re.compile(r"-?\d+(?:[.,]\d+)?", re.ASCII)


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d\d\d)+)"
    return re.compile(rf"[-+]?{whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    bare = _undress(cell)
    return bare is not None and bool(_marks(bare[0]))


def evident_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that these cells prove, if they agree on one."""
    proofs = {marks[0] for cell in cells if (bare := _undress(cell)) and len(marks := _marks(bare[0])) == 1}
    return proofs.pop() if len(proofs) == 1 else None


def parse_numbers(
    cells: Sequence[str], lines: Index, given: DecimalMark | None, likely: Callable[[], DecimalMark | None]
) -> tuple[Array, str]:
    """The values, NaN where missing, and the unit that the cells carry, if any.

    `likely` gives the mark that the rest of the file suggests, for a column such as 1.234 that proves none.
    """

    def fault(cell: str, message: str) -> Fault:
        return Fault(f"{quoted(cell)} {message}", int(lines[cells.index(cell)]))

    if (clean := _clean_numbers(cells, given)) is not None:
        return clean, ""
    digits: dict[str, str] = {}
    unit, mark, proof = "", given, ""
    for cell in dict.fromkeys(cells):
        if is_missing(cell):
            continue
        text, own_unit = _undress(cell) or ("?", "")
        marks = _marks(text)
        if not marks:
            raise fault(cell, "is not a number; correct it, or empty the cell to leave a gap")
        if unit and own_unit and own_unit != unit:
            raise fault(cell, f"is not in {unit} like the values before it; give them all in one unit")
        if mark and mark not in marks:
            why = f"{setting('decimal', mark)} says" if given else f"{quoted(proof)} has"
            raise fault(cell, f"has no decimal {mark}, as {why}; use one decimal mark throughout")
        if not mark and len(marks) == 1:
            mark, proof = marks[0], cell
        digits[cell], unit = text, unit or own_unit
    doubtful = None if mark else next((cell for cell, text in digits.items() if {".", ","} & set(text)), None)
    if doubtful and not (mark := likely()):
        cures = f"{setting('decimal', 'point')} or {setting('decimal', 'comma')}"
        raise fault(doubtful, f"may have a decimal mark or a thousands mark; set {cures}")
    table = _TO_PYTHON[mark or "point"]
    numbers = {cell: float(text.translate(table)) for cell, text in digits.items()}
    for cell, number in numbers.items():
        if abs(number) > _LARGEST:
            raise fault(cell, "is too large to be a reading; correct it, or empty the cell to leave a gap")
    return np.array([numbers.get(cell, nan) for cell in cells]), unit


def _clean_numbers(cells: Sequence[str], given: DecimalMark | None) -> Array | None:
    """The quick way, for a column of bare numbers with one mark that is proved to be the decimal one."""
    text = "\0".join(cells)
    mark = "comma" if "," in text else "point"
    if given not in (None, mark) or not _CLEAN[mark].fullmatch(text):
        return None
    if not given and not _DECIMAL_PROOF.search(text) and ("." in text or "," in text):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\0")])
    except ValueError:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def _marks(text: str) -> list[DecimalMark]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def _undress(cell: str) -> tuple[str, str] | None:
    """The signed digits of a cell, and the unit or currency around them."""
    if len(cell) > 60:
        return None
    if _PLAIN.fullmatch(cell):
        return cell, ""
    cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    if not (match := _DRESSED.fullmatch(cell)):
        return None
    sign, before, digits, minus, after = match.groups("")
    unit = before.strip() + after.strip()
    return (sign + minus + digits, unit) if not unit or parse_unit(f"[{unit}]").name else None
