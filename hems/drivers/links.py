"""All of a home's drivers, behind one object."""

import time
from collections.abc import Mapping
from typing import Protocol

from hems.config.home import Config
from hems.core.clock import Clock
from hems.core.command import RELEASE, Command
from hems.core.wiring import Driver, MappedRegisters, MappedTopics, OwnTopics
from hems.devices.base import Device
from hems.drivers.board import Board
from hems.drivers.broker import Broker
from hems.drivers.keeper import Keeper
from hems.drivers.modbus import Bus, ModbusDevice
from hems.drivers.mqtt import MappedTopicsDevice, OwnTopicsDevice


class Link(Protocol):
    reads: bool
    writes: bool
    sent: int
    """The commands that have gone out."""

    @property
    def connected(self) -> bool: ...

    @property
    def released(self) -> bool:
        """Whether the last command that went out handed it back."""

    def send(self, command: Command) -> None: ...


class Links:
    def __init__(
        self, config: Config, clock: Clock, keeper: Keeper | None = None, *, announce: bool = True
    ) -> None:
        """`announce` says whether to speak for the daemon on `<prefix>/status`."""
        self._config, self._clock, self._keeper = config, clock, keeper
        usual_age = max(60.0, 3 * config.control.interval_seconds)
        self.board = Board(clock, {name: d.max_age_seconds or usual_age for name, d in config.drivers()})
        self.broker = Broker(config, config.mqtt, self.board, announce=announce) if config.mqtt else None
        self._buses: dict[tuple[str, int], Bus] = {}
        self.links = {name: self._link(name, driver) for name, driver in config.drivers()}
        self.driven: Mapping[str, Device] = {
            name: device
            for name, device in config.devices.items()
            if device.controllable and name in self.links and self.links[name].writes
        }

    def _link(self, name: str, driver: Driver) -> Link:
        shared = self.board, self._clock, self._config.control.valid_seconds
        if isinstance(driver, MappedRegisters):
            address = driver.host, driver.port
            if address not in self._buses:
                self._buses[address] = Bus(*address, self.board)
            return ModbusDevice(name, driver, self._buses[address], *shared)
        assert self.broker, "the config insists on a broker for these drivers"
        if isinstance(driver, MappedTopics):
            return MappedTopicsDevice(name, driver, self.broker, *shared)
        return OwnTopicsDevice(name, self.broker, *shared)

    def start(self) -> None:
        if self.broker:
            self.broker.start()
        self.poll()

    def poll(self) -> None:
        for bus in self._buses.values():
            bus.poll()

    def may_be_mute(self) -> set[str]:
        """Devices on hems's own topics that need not report anything."""
        devices = self._config.devices.items()
        return {name for name, d in devices if isinstance(d.driver, OwnTopics) and not d.readings}

    def reachable(self) -> frozenset[str]:
        """Connected, and heard from lately if it ever speaks."""
        heard = self.board.fresh().keys() | self.may_be_mute() - {name for name, _ in self.board.ages()}
        return frozenset(
            n for n, link in self.links.items() if link.connected and (n in heard or not link.reads)
        )

    def send(self, commands: Mapping[str, Command]) -> None:
        """The one way by which anything is written to a device."""
        if self._config.control.mode == "active":
            for name, command in commands.items():
                self.links[name].send(command)

    def release(self, seconds: float) -> list[str]:
        """Hand every device back to its own control. Returns those that were not told in `seconds`."""
        self.send(dict.fromkeys(self.driven, RELEASE))
        self.wait(seconds)
        active = self._config.control.mode == "active"
        return [name for name in self.driven if active and not self.links[name].released]

    def wait(self, seconds: float) -> bool:
        """Wait until no Modbus request is under way."""
        end = time.monotonic() + seconds
        return all(bus.worker.wait(end - time.monotonic()) for bus in self._buses.values())

    def close(self) -> None:
        if self.broker:
            self.broker.close()
        for bus in self._buses.values():
            bus.close()
