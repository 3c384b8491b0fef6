"""Generator"""

from typing import Literal

from hems.devices.base import Device, Horizon, State, Unit


class Generator(Device):
    type: Literal["generator"]

    def unit(self, name: str, horizon: Horizon, state: State) -> Unit:
        raise NotImplementedError
