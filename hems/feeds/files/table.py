"""A file's cells, read once."""

import io
import stat
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from hems.core.arrays import Index, Mask
from hems.feeds.files.faults import Fault
from hems.feeds.files.header import SEARCHED_LINES, find_header, split_rows, unwrap
from hems.feeds.files.text import decode

# Ten years of quarter hours are 350,000 lines: 13 MB in one column, or 50 MB in SMARD's nineteen.
MAX_BYTES = 200_000_000
MAX_LINES = 2_000_000
MAX_COLUMNS = 1000
_CACHED_BYTES = 2_000_000
_BATCH = 200  # so few rows at once that they never wake the garbage collector


@dataclass(frozen=True)
class Table:
    names: tuple[str, ...]
    """Each distinct and not empty."""
    title: str
    separator: str
    lines: Index
    """The line of each row."""
    overfull: Mask
    """The rows with more cells than there are names."""
    notes: tuple[str, ...]
    packed: tuple[str, ...]
    """Each column's cells, joined: a tenth of the memory of separate strings."""

    def cells(self, column: int) -> list[str]:
        packed = self.packed[column]
        cells = packed.split("\0")
        return list(map(unwrap, cells)) if "'" in packed or '="' in packed else cells


def load_table(path: Path, encoding: str | None) -> Table:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Fault("it is not a file; give the path of a CSV file")
        if status.st_size > MAX_BYTES:
            raise Fault(f"it is larger than the limit of {MAX_BYTES // 10**6} MB; export a shorter period")
        if status.st_size > _CACHED_BYTES:
            return _read(path, encoding)
        return _cached(path.absolute(), encoding, (status.st_ino, status.st_mtime_ns, status.st_size))
    except FileNotFoundError:
        raise Fault("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise Fault(f"it cannot be read ({reason}); check the path and its permissions") from None


@lru_cache(maxsize=4)
def _cached(path: Path, encoding: str | None, _version: tuple[int, int, int]) -> Table:
    return _read(path, encoding)


def _read(path: Path, encoding: str | None) -> Table:
    notes: list[str] = []
    text = decode(path.read_bytes(), encoding, notes)
    if text.count("\n") > MAX_LINES:
        raise Fault(f"it has more than the limit of {MAX_LINES:,} lines; export a shorter period")
    # StringIO would hold four bytes for each character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    del text
    header = find_header([line[:50_000] for line in islice(stream, SEARCHED_LINES)])
    width = len(header.names)
    if width > MAX_COLUMNS:
        raise Fault(f"it has more than the limit of {MAX_COLUMNS} columns; export fewer")
    stream.seek(0)
    rows = split_rows(islice(stream, header.first_line - 1, None), header.separator, header.first_line)
    lines: list[int] = []
    overfull: list[bool] = []
    parts: list[list[str]] = [[] for _ in range(width)]
    while batch := list(islice(rows, _BATCH)):
        lines += [line for line, _ in batch]
        overfull += [len(cells) > width and any(cells[width:]) for _, cells in batch]
        columns = zip_longest(*(cells for _, cells in batch), fillvalue="")
        for part in parts:
            part.append("\0".join(next(columns, [""] * len(batch))))
    packed = tuple("\0".join(part) for part in parts)
    for column in packed:
        # A cell of many lines has swallowed rows. One of two may be a remark.
        if column.count("\n") > 1 or (header.separator in column and "\n" in column):
            for line, cell in zip(lines, column.split("\0"), strict=True):
                if header.separator in cell.partition("\n")[2]:
                    raise Fault("a cell runs on into the next rows; close its quotation mark", line)
    names = _distinct(header.names)
    return Table(
        names, header.title, header.separator, np.array(lines), np.array(overfull), tuple(notes), packed
    )


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    counts = Counter(names)
    return tuple(
        f"column {place}" if not name else f"{name} #{place}" if counts[name] > 1 else name
        for place, name in enumerate(names, 1)
    )
