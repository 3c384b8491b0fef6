"""Vendors' MQTT devices, written from their published protocols. None of them looks at a profile."""

from collections.abc import Callable

from simulators.mqtt_vendors.base import Site, Vendor
from simulators.mqtt_vendors.dsmr import DsmrReader
from simulators.mqtt_vendors.go_e import GoE
from simulators.mqtt_vendors.shelly import shelly, shelly_sg_ready
from simulators.mqtt_vendors.tasmota import tasmota, tasmota_sg_ready
from simulators.mqtt_vendors.zigbee import ZigbeePlug, ZigbeeThermostat

__all__ = ["VENDORS", "Site", "Vendor"]

VENDORS: dict[str, Callable[[Site], Vendor]] = {
    "dsmr-reader": DsmrReader,
    "go-e": GoE,
    "sg-ready-shelly": shelly_sg_ready,
    "sg-ready-tasmota": tasmota_sg_ready,
    "shelly": shelly,
    "tasmota": tasmota,
    "zigbee2mqtt": ZigbeePlug,
    "zigbee2mqtt-thermostat": ZigbeeThermostat,
}
