"""DSMR-reader: unsigned kW, with import and export in messages of their own."""

from simulators.mqtt_vendors.base import Vendor


class DsmrReader(Vendor):
    def report(self) -> None:
        phases = self.site.phase_watts()
        fields = {"electricity_currently_{}": sum(phases)}
        fields |= {f"phase_currently_{{}}_l{number}": watts for number, watts in enumerate(phases, 1)}
        for field, watts in fields.items():
            for direction, flow in (("delivered", watts), ("returned", -watts)):
                topic = f"{self.site.parameters['topic']}/{field.format(direction)}"
                self.site.say(topic, f"{max(0.0, flow) / 1000:.3f}")
