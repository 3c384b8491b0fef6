"""One simulator for each kind of device."""

from collections.abc import Mapping
from typing import Any

from simulators.devices.appliance import SimulatedAppliance
from simulators.devices.base import Simulated
from simulators.devices.fuel_cell import SimulatedFuelCell
from simulators.devices.heater import SimulatedHeater
from simulators.devices.pv import SimulatedPv
from simulators.devices.storage import SimulatedBattery, SimulatedCar

SIMULATORS: Mapping[str, type[Simulated[Any]]] = {
    "appliance": SimulatedAppliance,
    "battery": SimulatedBattery,
    "ev": SimulatedCar,
    "fuel_cell": SimulatedFuelCell,
    "heater": SimulatedHeater,
    "pv": SimulatedPv,
}
