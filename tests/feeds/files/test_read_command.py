import json

import pytest
import typer
from typer.testing import CliRunner

from hems.cli.read import read
from hems.core.errors import InputError
from hems.feeds.files import FileOptions

app = typer.Typer()
app.command()(read)


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text("time;[bold]use[/x] (kWh)\n20.01.2024 10:00;0,5\n20.01.2024 10:15;0,25\nSum;0,75\n")
    return lambda *flags: CliRunner().invoke(app, [str(path), "--timezone", "Europe/Vienna", *flags])


def test_json_stands_alone_and_notes_go_to_stderr(run):
    result = run("--json")
    assert json.loads(result.stdout) == {
        "unit": "kW",
        "start": ["2024-01-20T10:00:00+01:00", "2024-01-20T10:15:00+01:00"],
        "minutes": [15, 15],
        "values": [2, 1],
    }
    assert "skipped 1 row (line 4)" in result.stderr


def test_the_summary_shows_names_as_they_are_written(run):
    text = run().stdout
    assert "[bold]use[/x] (kWh)" in text
    assert "2 of 15 minutes" in text
    assert "0.750 kWh" in text


@pytest.mark.parametrize("flag", ["--timezone", "--date-order", "--encoding", "--stamps"])
def test_a_bad_flag_is_an_input_error_that_names_it(run, flag):
    error = run(flag, "nonsense").exception
    assert isinstance(error, InputError)
    assert str(error).startswith(flag)


def test_every_option_has_a_flag():
    flags = {flag for parameter in typer.main.get_command(app).params for flag in parameter.opts}
    assert {f"--{name.replace('_', '-')}" for name in FileOptions.model_fields} <= flags
