import csv
from datetime import datetime

import pytest

from hems.feeds.files import FileOptions, read_file


@pytest.mark.parametrize(
    ("name", "unit", "count", "start", "value"),
    [
        ("smard_prices_2024-10", "per_kWh", 11 * 24 + 1, "2024-10-21T00:00+02:00", -0.0001),
        ("entsoe_gui_dk2_2025-03", "per_kWh", 8 * 24 - 1, "2025-03-24T00:00+01:00", 0.11042),
        ("entsoe_legacy_de-lu_2023-03", "per_kWh", 5 * 96 - 4, "2023-03-24T00:00+01:00", 0.06018),
        ("home_assistant_history", "kW", 173, "2024-08-20T05:00Z", 0),
        ("netz_noe_smart_meter_2024-01", "kW", 14 * 96, "2024-01-01T00:00+01:00", 1.24),
        ("octopus_consumption_2023-10", "kW", 9 * 48 + 2, "2023-10-23T00:00+01:00", 0.11),
    ],
)
def test_real_downloads_are_read_without_a_gap(shared, name, unit, count, start, value):
    options = FileOptions(timezone="Europe/Vienna", column="deutschland" if "smard" in name else None)
    found = read_file(shared / f"data/exports/{name}.csv", options)
    rows = found.intervals
    assert (found.unit, len(rows), rows.values[0]) == (unit, count, value)
    assert rows.start[0] == datetime.fromisoformat(start).timestamp()
    assert (rows.start[1:] == rows.end[:-1]).all()


@pytest.mark.parametrize(
    "pattern",
    ["data/homes/*", "data/prices/*", "data/weather/*", "data/solarhome-bench/*", "referee/cases/*/*"],
)
def test_clean_files_are_read_exactly_as_written(shared, pattern):
    paths = list(shared.glob(f"{pattern}.csv"))
    assert paths
    for path in paths:
        written = list(csv.DictReader(path.read_text().splitlines()))
        starts = [datetime.fromisoformat(row["time"]).timestamp() for row in written]
        for column in list(written[0])[1:]:
            found = read_file(path, FileOptions(column=column))
            assert found.intervals.start.tolist() == starts
            assert found.intervals.values.tolist() == [float(row[column]) for row in written]
            assert found.notes == ()
