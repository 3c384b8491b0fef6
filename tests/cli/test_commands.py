import json
from pathlib import Path

import pytest

from tests.samples import BATTERY, home, write
from tests.servers import hems

EXAMPLE = Path(__file__).parents[2] / "config" / "solar-and-battery.yaml"
START = "2026-01-17T00:00:00+00:00"


def test_a_plan_as_json_has_the_contracts_fields_and_balances():
    plan = json.loads(hems("plan", "--config", EXAMPLE, "--start", START, "--json").stdout)
    assert (plan["start"], plan["slot_minutes"], plan["solver"], plan["status"]) == (START, 15, "cpso", "ok")
    assert plan["lower_bound"] <= plan["objective"]
    powers = zip(plan["demand_kw"], *(device["power_kw"] for device in plan["devices"].values()), strict=True)
    assert plan["grid_kw"] == pytest.approx([sum(slot) for slot in powers], abs=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_plan_for_people_has_a_chart_a_table_and_reasons_on_any_terminal(encoding):
    text = hems("plan", "--config", EXAMPLE, "--start", START, env={"PYTHONIOENCODING": encoding}).stdout
    assert ("▁" in text) == (encoding == "utf-8")
    assert "Sun 23:00" in text and "not buying at 0.26" in text and "Status: ok" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "--config", "absent.yaml"], "absent.yaml: No such file or directory; check the path"),
        (["plan", "--config", EXAMPLE, "--start", "noon"], "--start: 'noon' is no time; write it like"),
        (
            ["plan", "--config", EXAMPLE, "--solver", "cps"],
            "--solver: 'cps' is unknown; did you mean 'cpso'?",
        ),
    ],
)
def test_bad_input_gets_status_2_and_one_line(arguments, message):
    result = hems(*arguments, "--json")
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr


def test_check_reads_the_files_too(tmp_path):
    (tmp_path / "load.csv").write_text("time,kw\n2026-01-17T00:00Z,1\n2026-01-17T01:00Z,2\n")
    data = home({"battery": BATTERY}, demand={"electric_kw": {"file": "load.csv", "column": "kw"}})
    assert "is valid" in hems("check", "--config", write(tmp_path, data)).stdout
    data["demand"]["electric_kw"]["column"] = "watts"
    result = hems("check", "--config", write(tmp_path, data))
    assert result.returncode == 2 and "demand.electric_kw" in result.stderr and "load.csv" in result.stderr


def test_the_demo_runs_anywhere_saves_money_and_leaves_nothing_behind(tmp_path):
    result = hems("demo", "--days", 1, "--headless", "--json", cwd=tmp_path, env={"HEMS_MQTT__PORT": "1"})
    report = json.loads(result.stdout)
    assert (report["days"], report["violations"], result.stderr) == (1, [], "")
    assert report["plans"] >= 24 and min(report["commands"].values()) > 0
    assert report["cost"] < report["unmanaged_cost"]
    assert list(tmp_path.iterdir()) == []
