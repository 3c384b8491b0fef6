"""A simulated home, served at the addresses that its config names."""

from collections import defaultdict
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

from hems.config.home import GRID, Config
from hems.core.series import Key, find_series
from hems.core.wiring import MappedRegisters
from simulators.home import SimulatedHome
from simulators.wires.broker import EmbeddedBroker
from simulators.wires.loop import Loop, is_free, is_loopback
from simulators.wires.modbus import ModbusServer
from simulators.wires.mqtt import MqttDevices
from simulators.wires.providers import SERVICES, ProviderServer

Address = tuple[str, int]


class Rig:
    def __init__(self, home: SimulatedHome) -> None:
        self.home, config = home, home.config
        self.listening: list[str] = []
        self.mqtt: MqttDevices | None = None
        buses, services = _buses(config), _services(config)
        if config.mqtt:
            _insist_on_loopback(config, ("mqtt", "host"), config.mqtt.host)
        with ExitStack() as stack:
            loop = stack.enter_context(closing(Loop()))
            if mqtt := config.mqtt:
                if is_free(mqtt.host, mqtt.port):
                    stack.enter_context(closing(EmbeddedBroker(loop, mqtt.host, mqtt.port)))
                    self.listening.append(f"an MQTT broker at {mqtt.host}:{mqtt.port}")
                self.mqtt = stack.enter_context(closing(MqttDevices(home, mqtt)))
                if not self.mqtt.ready.wait(10):
                    raise config.error(
                        ("mqtt", "port"), "no broker there lets the simulators in; choose a free port"
                    )
            for (host, port), wirings in buses.items():
                stack.enter_context(closing(ModbusServer(loop, home, wirings)))
                self.listening.append(f"{', '.join(wirings)} on Modbus at {host}:{port}")
            self.providers = [
                stack.enter_context(closing(ProviderServer(home, *s))) for s in services.items()
            ]
            self.listening += [
                f"{', '.join(r.values())} at {host}:{port}" for (host, port), r in services.items()
            ]
            self._servers = stack.pop_all()

    def close(self) -> None:
        self._servers.close()


def _insist_on_loopback(config: Config, key: Key, host: str) -> None:
    # Simulated readings on a real broker would steer a real home.
    if not is_loopback(host):
        raise config.error(key, f"simulators run on this machine only; use 127.0.0.1 in place of '{host}'")


def _insist_on_free(config: Config, key: Key, host: str, port: int) -> None:
    if not is_free(host, port):
        raise config.error(key, f"cannot listen on {host}:{port}; choose a free port above 1023")


def _buses(config: Config) -> dict[Address, dict[str, MappedRegisters]]:
    buses: defaultdict[Address, dict[str, MappedRegisters]] = defaultdict(dict)
    for name, driver in config.drivers():
        if isinstance(driver, MappedRegisters):
            key = (GRID, "driver") if name == GRID else ("devices", name, "driver")
            _insist_on_loopback(config, (*key, "host"), driver.host)
            _insist_on_free(config, (*key, "port"), driver.host, driver.port)
            buses[driver.host, driver.port][name] = driver
    return buses


def _services(config: Config) -> dict[Address, dict[str, str]]:
    """Providers whose `url` is on this machine are simulated; the daemon calls the others for real."""
    services: defaultdict[Address, dict[str, str]] = defaultdict(dict)
    for top, series in find_series(config):
        for key, spec in series.parts(top):
            url = urlsplit(spec.options.get("url", ""))
            if spec.provider in SERVICES and url.hostname and is_loopback(url.hostname):
                _insist_on_free(config, (*key, "url"), url.hostname, url.port or 80)
                services[url.hostname, url.port or 80][url.path or "/"] = str(spec.provider)
    return services
