"""Wind"""

from hems.devices.wind import Wind
from simulators.devices.base import Moment, Simulated


class SimulatedWind(Simulated[Wind]):
    def begin(self) -> None:
        raise NotImplementedError

    def accepts_kw(self) -> tuple[float, float]:
        raise NotImplementedError

    def move(self, moment: Moment) -> None:
        raise NotImplementedError
