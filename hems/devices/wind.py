"""Wind"""

from typing import Literal

from hems.devices.base import Horizon, State, Unit
from hems.devices.pv import Renewable


class Wind(Renewable):
    type: Literal["wind"]

    def unit(self, name: str, horizon: Horizon, state: State) -> Unit:
        raise NotImplementedError
