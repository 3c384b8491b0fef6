"""WaterHeater"""

from hems.devices.water_heater import WaterHeater
from simulators.devices.base import Moment, Simulated


class SimulatedWaterHeater(Simulated[WaterHeater]):
    def begin(self) -> None:
        raise NotImplementedError

    def accepts_kw(self) -> tuple[float, float]:
        raise NotImplementedError

    def move(self, moment: Moment) -> None:
        raise NotImplementedError
