import pytest


def table(name, cells, separator=";"):
    stamps = (f"2024-01-20T{10 + n // 2}:{30 * (n % 2):02}Z" for n in range(len(cells)))
    return "".join(f"{a}{separator}{b}\n" for a, b in zip(["time", *stamps], [name, *cells], strict=True))


def history(states, entity="sensor.grid_energy"):
    lines = (f"{entity},{state},2024-01-20T{10 + n}:00:07.250Z\n" for n, state in enumerate(states))
    return "entity_id,state,last_changed\n" + "".join(lines)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1 234,5", "1\u00a0000"], [1234.5, 1000]),
        (["1'234.5", "−3"], [1234.5, -3]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["1.5e-3", "+.5"], [0.0015, 0.5]),
        (["(1.5)", "2.5-"], [-1.5, -2.5]),
        (["500 W", "1500 W"], [0.5, 1.5]),
    ],
)
def test_numbers_are_read_in_many_spellings(read, cells, values):
    assert read(table("load", cells)).intervals.values.tolist() == values


@pytest.mark.parametrize(("cell", "thousands"), [("1.234", "comma"), ("1,234", "point")])
def test_a_mark_that_may_group_thousands_needs_the_option(read, refusal, cell, thousands):
    text = table("W", ["987", cell])
    assert "`decimal: comma` (--decimal comma)" in refusal(text)
    assert read(text, decimal=thousands).intervals.values.tolist() == [0.987, 1.234]


@pytest.mark.parametrize("cell", ["about 3", "inf", "1e999", "1_000", "1.2.3", "0,5", "#DIV/0!"])
def test_a_cell_that_is_no_number_is_refused_with_its_line(refusal, cell):
    assert "line 3: column 'kW'" in refusal(table("kW", ["0.5", cell, "1"]))


@pytest.mark.parametrize("cell", ["", "-", "NaN", "n/a", "unavailable"])
def test_an_empty_cell_stays_a_gap_and_is_noted(read, rows, cell):
    text = table("kWh", ["1", cell, "2"])
    assert rows(text) == [("2024-01-20 10:00", 30, 2), ("2024-01-20 11:00", 30, 4)]
    assert read(text).notes[0] == "there is no value in 1 row (line 3)"


@pytest.mark.parametrize(
    ("name", "unit", "value"),
    [
        ("load_kw", "kW", 50), ("Leistung [W]", "kW", 0.05), ("powerW", "kW", 0.05),
        ("Load (MW)", "kW", 50_000),
        ("Verbrauch (kWh)", "kW", 100), ("Verbrauch K Wh", "kW", 100), ("energyKWh", "kW", 100),
        ("kilowatt-hours", "kW", 100), ("energy_wh", "kW", 0.1), ("PV 10 kW roof (Wh)", "kW", 0.1),
        ("MWh", "kW", 100_000), ("kWh/h", "kW", 50), ("price_eur_per_kwh", "per_kWh", 50),
        ("Spot [€/MWh]", "per_kWh", 0.05), ("eur_mwh", "per_kWh", 0.05), ("Preis (ct/kWh)", "per_kWh", 0.5),
        ("Unit rate (p/kWh)", "per_kWh", 0.5), ("öre/kWh", "per_kWh", 0.5), ("price_kwh", "per_kWh", 50),
        ("Price (cents)", "per_kWh", 0.5), ("ghi_w_m2", "W/m²", 50), ("CO2 (gCO2/kWh)", "gCO2/kWh", 50),
        ("outdoor_c", "°C", 50), ("Temp (°F)", "°F", 50), ("buy", "", 50), ("Load (house)", "", 50),
    ],
)  # fmt: skip
def test_the_unit_comes_from_the_header(read, name, unit, value):
    found = read(table(name, ["50", "40"]))
    assert (found.unit, found.intervals.values[0]) == (unit, value)


def test_the_unit_may_come_from_a_column_the_title_or_the_option(rows):
    assert rows(table("value;Unit", ["500;Wh", "400;Wh"]))[0][2] == 1
    assert rows("Values in Wh\n" + table("value", ["500", "400"]))[0][2] == 1
    assert rows(table("load_kw", ["500", "400"]), unit="W")[0][2] == 0.5


def test_an_unknown_or_contradictory_unit_is_refused(refusal):
    assert "is unknown" in refusal(table("load", ["1", "2"]), unit="horses")
    assert "unlike its name" in refusal(table("load_kw", ["1 Wh", "2 Wh"]))


@pytest.mark.parametrize(("expect", "unit"), [("power", "kW"), ("price", "per_kWh"), ("other", "")])
def test_a_column_without_a_unit_is_taken_as_it_is(read, expect, unit):
    found = read(table("buy", ["0.25", "0.5"]), expect=expect)
    assert (found.unit, found.intervals.values.tolist(), found.notes) == (unit, [0.25, 0.5], ())


@pytest.mark.parametrize(("name", "expect"), [("load_kw", "price"), ("EUR/MWh", "power"), ("kWh", "other")])
def test_a_unit_that_the_key_cannot_use_is_refused(refusal, name, expect):
    assert "but this key needs" in refusal(table(name, ["1", "2"]), expect=expect)


def test_bare_values_too_large_for_a_home_are_noted(read):
    assert "--unit W" in read(table("load", ["450", "900"]), expect="power").notes[0]
    assert "--unit EUR/MWh" in read(table("spot", ["80", "90"]), expect="price").notes[0]


@pytest.mark.parametrize(("name", "base"), [("Zählerstand (kWh)", 0), ("kWh", 8000)])
def test_a_counter_is_known_by_its_name_or_its_size(rows, name, base):
    text = table(name, [base + 1, base + 2, "", base + 5])
    assert rows(text) == [("2024-01-20 10:00", 30, 2), ("2024-01-20 10:30", 60, 3)]


def test_a_few_large_readings_that_creep_up_are_not_taken_for_energy_unasked(refusal):
    assert "--counter" in refusal(table("export_to_grid_wh", [45000, 45100, 45300]))


def test_energy_that_merely_rises_needs_the_option(rows, refusal):
    text = table("kWh", range(1, 9))
    assert "`counter: true` (--counter) or `counter: false` (--no-counter)" in refusal(text)
    assert [row[2] for row in rows(text, counter=True)] == [2] * 7
    assert [row[2] for row in rows(text, counter=False)] == list(range(2, 18, 2))


@pytest.mark.parametrize("stray", ["unavailable", "0", "5000.5", "99999"])
def test_a_counter_bridges_a_missing_or_stray_reading(rows, stray):
    text = history([5000, 5001, stray, 5005, 5006, 5007, 5008])
    assert [row[1:] for row in rows(text)] == [(60, 1), (120, 2), (60, 1), (60, 1), (60, 1)]


def test_a_reset_of_a_counter_leaves_a_gap(read, rows):
    text = history([5000, 5001, 5002, 0.5, 2.5, 3.5])
    assert [(row[0][-5:], row[2]) for row in rows(text)] == [
        ("10:00", 1),
        ("11:00", 1),
        ("13:00", 2),
        ("14:00", 1),
    ]
    assert any("reset or replaced at 1 reading (line 5)" in note for note in read(text).notes)


def test_a_sensor_that_counts_too_fast_for_kwh_needs_its_unit(rows, refusal):
    text = history([5_000_000, 5_000_400, 5_000_900])
    assert "--unit Wh" in refusal(text)
    assert [row[2] for row in rows(text, unit="Wh")] == [0.4, 0.5]


def test_a_power_sensor_needs_its_unit_and_holds_each_state(rows, refusal):
    text = history([400, "unavailable", 900, 300], "sensor.house_power")
    assert "--unit W" in refusal(text, expect="power")
    assert rows(text, unit="W") == [("2024-01-20 10:00", 60, 0.4), ("2024-01-20 12:00", 60, 0.9)]


@pytest.mark.parametrize("choice", [{"entity": "sensor.pv"}, {"column": "pv"}])
def test_one_of_several_sensors_is_chosen_by_name(rows, refusal, choice):
    text = history([5000, 5001]) + history([700, 703], "sensor.pv_energy").partition("\n")[2]
    assert "'sensor.grid_energy', 'sensor.pv_energy'" in refusal(text)
    assert rows(text, **choice) == [("2024-01-20 10:00", 60, 3)]
