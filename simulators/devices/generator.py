"""Generator"""

from hems.devices.generator import Generator
from simulators.devices.base import Moment, Simulated


class SimulatedGenerator(Simulated[Generator]):
    def begin(self) -> None:
        raise NotImplementedError

    def accepts_kw(self) -> tuple[float, float]:
        raise NotImplementedError

    def move(self, moment: Moment) -> None:
        raise NotImplementedError
