"""The clock is passed in, so that the same daemon can run on a simulated one."""

from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Unix seconds. It may step either way."""

    def monotonic(self) -> float:
        """Seconds that only ever run forward."""
