"""WaterHeater"""

from typing import Literal

from hems.devices.base import Device, Horizon, State, Unit


class WaterHeater(Device):
    type: Literal["water_heater"]

    def unit(self, name: str, horizon: Horizon, state: State) -> Unit:
        raise NotImplementedError
