"""One module for each kind of device: its settings, its physics over arrays and its linear model."""

from typing import Annotated

from pydantic import Field

from hems.devices.appliance import Appliance
from hems.devices.battery import Battery
from hems.devices.ev import Car
from hems.devices.fuel_cell import FuelCell
from hems.devices.heater import Heater
from hems.devices.pv import Pv

AnyDevice = Annotated[Appliance | Battery | Car | FuelCell | Heater | Pv, Field(discriminator="type")]
