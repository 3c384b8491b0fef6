from datetime import UTC, datetime
from itertools import count
from zoneinfo import ZoneInfo

import pytest

from hems.core.errors import InputError
from hems.feeds.files import FileOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Read a text, or bytes, as a file of a site in Vienna."""
    numbers = count()

    def read(content, expect=None, site="Europe/Vienna", **options):
        path = tmp_path / f"data{next(numbers)}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, FileOptions(**options), site and ZoneInfo(site), expect)

    return read


@pytest.fixture
def rows(read):
    """What is read, as (UTC start, minutes, value)."""

    def rows(content, **options):
        found = read(content, **options).intervals
        return [
            (f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M}", (end - start) / 60, round(value, 9))
            for start, end, value in zip(found.start, found.end, found.values, strict=True)
        ]

    return rows


@pytest.fixture
def refusal(read):
    """The message with which a text is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"data\d+\.csv") as error:
            read(content, **options)
        return str(error.value)

    return refusal
