import contextlib
import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hems.core.errors import InputError
from hems.feeds.files import FileOptions, read_file, table

HEADER = "time,Küche (kW)\n"
BODY = "2024-01-20 10:00,0.5\n2024-01-20 10:15,1.25\n2024-01-20 10:30,2\n"
CLEAN = HEADER + BODY
ROWS = [("2024-01-20 09:00", 15, 0.5), ("2024-01-20 09:15", 15, 1.25), ("2024-01-20 09:30", 15, 2)]
SEVERAL = "time,Load,Load 2,PV east,PV west\n2024-01-20 10:00,1,2,3,4\n2024-01-20 11:00,1,2,3,4\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_common_encodings_need_no_option(rows, encoding):
    assert rows(CLEAN.encode(encoding), column="küche") == ROWS


def test_a_guessed_code_page_is_noted_and_can_be_named(read):
    content = CLEAN.replace("Küche", "Zużycie").encode("cp1250")
    assert "--encoding" in read(content).notes[0]
    assert read(content, encoding="cp1250").column == "Zużycie (kW)"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "\0,", 1),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Meter report\nCustomer,12345\nFrom,20.01.2024\nTo,21.01.2024\n\n" + CLEAN,
        "# " + HEADER + "# checked\n" + BODY,
        "time,Küche\n,W\n" + BODY.replace("0.5", "500").replace("1.25", "1250").replace(",2\n", ",2000\n"),
        CLEAN + "Total,3.75\n\nExported on 21.01.2024, by the portal, page 1\n",
        CLEAN + CLEAN,
        BODY,
        HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
        "," + HEADER + "".join(f"{n},{line}\n" for n, line in enumerate(BODY.splitlines())),
        "time kW\n" + BODY.replace(" ", "T").replace(",", "   "),
    ],
)
def test_the_dressing_of_a_table_changes_nothing(rows, text):
    assert rows(text) == ROWS


def test_a_skipped_footer_is_noted(read):
    assert read(CLEAN + "Total,3.75\n").notes == ("skipped 1 row (line 5) without a time",)


@pytest.mark.parametrize(("wanted", "value"), [("load", 1), ("LOAD 2", 2), ("pv w", 4)])
def test_a_column_is_named_exactly_or_by_a_unique_prefix(rows, wanted, value):
    assert rows(SEVERAL, column=wanted)[0][2] == value


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (None, "`column: NAME` (--column NAME)"),
        ("pv", "'PV east', 'PV west'"),
        ("laod", "did you mean 'load'"),
    ],
)
def test_a_doubtful_column_is_refused_with_the_choices(refusal, wanted, message):
    assert message in refusal(SEVERAL, column=wanted)


def test_columns_of_one_name_are_told_apart_by_their_place(rows, refusal):
    text = SEVERAL.replace("Load 2", "Load")
    assert "'Load #2', 'Load #3'" in refusal(text, column="Load")
    assert rows(text, column="Load #3")[0][2] == 2


def test_stacked_series_need_an_entity(rows, refusal):
    text = "time,room,kW\n" + "".join(f"2024-01-20 1{h}:00,{r},{v}\n" for h in "01" for r, v in ("a1", "b2"))
    assert "--entity" in refusal(text)
    assert [value for *_, value in rows(text, entity="b")] == [2, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (HEADER, "no row with a date"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        ('{"prices": [1, 2]}', "JSON"),
        (CLEAN.replace("1.25", "1,25"), "line 3: the row has more cells"),
        (CLEAN.replace("1.25", '"1.25'), "line 3: a cell runs on"),
        (CLEAN.replace("01-20 10:00", "01-32 10:00"), "line 2: '2024-01-32 10:00' is not a date"),
        (CLEAN.replace("10:30", "10:70"), "line 4: '2024-01-20 10:70' is not a date"),
        (CLEAN.replace("2024-01-20 10:15", ""), "line 3: the row has a value but no time"),
        (CLEAN.replace("10:15", "10:00"), "line 3: it has the same time as line 2"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(refusal, content, message):
    assert message in refusal(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_file(tmp_path / "none.csv", FileOptions())
    with pytest.raises(InputError, match="not a file"):
        read_file(tmp_path, FileOptions())


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    path.touch()
    os.truncate(path, table.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_file(path, FileOptions())


def test_a_file_is_parsed_once_until_it_changes(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(CLEAN, encoding="utf-8")
    assert table.load_table(path, None) is table.load_table(path, None)
    path.write_text(CLEAN.replace("0.5", "0.75"), encoding="utf-8")
    assert table.load_table(path, None).cells(1)[0] == "0.75"


@settings(max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.integers(0, len(CLEAN)), st.integers(0, 25), st.text('019,;.:-+ \n"TZe/', max_size=5))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, at, cut, noise):
    with contextlib.suppress(InputError):
        found = read(CLEAN[:at] + noise + CLEAN[at + cut :]).intervals
        assert (found.end > found.start).all()
