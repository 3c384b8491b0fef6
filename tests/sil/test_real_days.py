"""The daemon against simulated devices, through Mosquitto and Modbus, on a measured home and real prices."""

from zoneinfo import ZoneInfo

import numpy as np

from hems.config.load import parse_config
from hems.feeds.files import FileOptions, read_file
from simulators.demo_home import demo_home
from simulators.trial import trial
from simulators.world import World
from tests.samples import at


def test_three_real_days_cost_less_than_the_unmanaged_home_and_break_nothing(shared, mosquitto, tmp_path):
    measured = str(shared / "data/homes/south-germany_2025_60min.csv")
    prices = read_file(shared / "data/prices/at_2025_60min.csv", FileOptions(), ZoneInfo("UTC")).intervals
    data = demo_home(str(tmp_path)) | {"mqtt": mosquitto.settings}
    data["grid"] |= {"import_limit_kw": 11, "export_limit_kw": 7}
    data["demand"]["electric_kw"] = {"file": measured, "column": "load_kw"}
    data["devices"]["solar"]["output_kw"] = {"file": measured, "column": "pv_kw"}
    world = World(
        parse_config(data), lambda hours: prices.values[np.searchsorted(prices.end, hours, "right")]
    )

    result = trial(world, at("23:00", "2025-02-10"), days=3)

    report = result.to_json()
    print(report)
    assert report["violations"] == []
    assert report["plans"] >= 72
    assert report["cost"] < report["unmanaged_cost"]
    assert report["bill"] < report["unmanaged_bill"]
    for name in ("battery", "heat_pump", "fuel_cell", "dishwasher", "pool_pump"):
        assert result.managed.devices[name].moves > 0, f"{name} was never asked for any power"
    assert result.managed.devices["dishwasher"].runs == 3
