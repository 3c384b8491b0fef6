import pytest

from hems.core.jobs import Job
from hems.devices.base import State
from tests.homes import appliance, at, band, battery, car, fuel_cell, heater, hourly, planned, pv, trip

RISING = {"buy": hourly(0.08, 0.41), "hours": 2}
SUN = {"sun": pv(hourly(5, 0))}
WARM = heater(comfort=[band("00:00", "00:00", 20)])
GAS = {"tariff": {"gas": 0.05}}
RUNNING = {"d": State(jobs={"2026-01-05": Job("2026-01-05", at(), at(hours=4), "running")})}

# For each code: devices, of which `d` gives that reason in the first slot, and the rest of the home.
SITUATIONS = {
    "recover": ({"d": battery(min_soc_percent=10)}, {}),
    "charge_cheap": ({"d": battery()}, RISING | {"load": 1}),
    "paid_to_charge": ({"d": battery()}, {"buy": -0.1, "sell": -0.1}),
    "charge_for_later": ({"d": battery(final_soc_percent=20)}, RISING),
    "charge_for_trip": ({"d": car(trips=[trip("02:00", "03:00", need=20)])}, RISING),
    "store_surplus": ({"d": battery(), **SUN}, {"load": 1}),
    "sell": ({"d": battery(soc_percent=100)}, {"sell": 0.2}),
    "cover_load": ({"d": battery(soc_percent=100)}, {"load": 1}),
    "hold": ({"d": battery(soc_percent=20)}, RISING | {"load": 2}),
    "away": ({"d": car(trips=[trip("23:00", "03:00")])}, {}),
    "run_cheap": ({"d": appliance(closes="02:00")}, RISING),
    "run_own_energy": ({"d": appliance(), **SUN}, {}),
    "run_in_window": ({"d": appliance()}, {}),
    "finish_cycle": ({"d": appliance()}, {"states": RUNNING}),
    "keep_warm": ({"d": WARM}, {}),
    "preheat_cheap": ({"d": WARM | {"power_kw": 9, "max_c": 50}}, RISING),
    "preheat_own_energy": ({"d": WARM, **SUN}, {}),
    "preheat": ({"d": heater(power_kw=2.5, comfort=[band("01:00", "02:00", 20)])}, {}),
    "generate": ({"d": fuel_cell()}, GAS | {"load": 2}),
    "keep_running": ({"d": fuel_cell(output_kw=2, ramp_down_kw_per_hour=1)}, GAS | {"buy": 0.01}),
    "curtail_paid_to_buy": ({"d": pv(1, curtailable=True)}, {"buy": -0.1, "sell": -0.1}),
    "curtail_negative_price": ({"d": pv(1, curtailable=True)}, {"sell": -0.1}),
    "curtail_export_limit": ({"d": pv(1, curtailable=True)}, {"grid": {"export_limit_kw": 0}}),
}


@pytest.mark.parametrize("code", SITUATIONS)
def test_each_situation_has_its_own_stable_code(code):
    devices, rest = SITUATIONS[code]
    assert [a.code for a in planned(devices, **rest).actions if (a.device, a.first) == ("d", 0)] == [code]


def test_reason_names_both_prices_and_the_time():
    made = planned({"d": battery()}, load=1, **RISING)
    assert made.actions[0].reason == "charging: 0.08 against 0.41 at 01:00"


def test_preheating_names_the_dear_hour_even_if_some_heat_is_still_needed_then():
    assert planned({"d": WARM}, **RISING).actions[0].reason == "heating ahead: 0.08 against 0.41 at 01:00"


def test_a_fuel_cells_own_price_counts_the_gas_that_the_boiler_would_have_burnt():
    curve = [{"output_kw": kw, "efficiency": 1 / 3, "heat_ratio": 1} for kw in (0.5, 2)]
    demand = {"heat_kw": 5, "boiler_efficiency": 0.5}
    made = planned({"d": fuel_cell(curve=curve)}, hours=1, buy=0.08, load=2, demand=demand, **GAS)
    assert made.actions[0].reason == "generating at 0.05 net of heat, against 0.08"
