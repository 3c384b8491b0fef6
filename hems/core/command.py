"""What control asks of a device."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    power_kw: float | None
    """None hands the device to its own control."""
    reason: str = "plan"
    """A stable code: `plan`, or the guard or fallback that outranked it."""
    temperature_c: float | None = None
    """For a thermostat: the temperature that stands for this power."""

    @property
    def mode(self) -> str:
        return "auto" if self.power_kw is None else "power"


RELEASE = Command(None, "release")
