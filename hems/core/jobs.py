"""The record of one run of an appliance."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["pending", "running", "done", "missed", "unknown"]


@dataclass(frozen=True)
class Job:
    """`running` lasts from the first switching on until `done`, pauses included."""

    id: str
    """The local date on which its window opens, so that editing the window cannot make it run again."""
    opens: float
    closes: float
    status: Status = "pending"
    run_seconds: float = 0.0
    on_at: float | None = None
    """While it is switched on: the time up to which `run_seconds` is counted."""

    @property
    def open(self) -> bool:
        return self.status in ("pending", "running")
