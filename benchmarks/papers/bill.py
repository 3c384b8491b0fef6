"""A day's figures at the meter, the same for a plan and for a replay of manual control."""

from dataclasses import dataclass

import numpy as np

from hems.core.arrays import Array
from hems.core.plan import Plan
from hems.planner.replay import Replay


@dataclass(frozen=True)
class Bill:
    """Slots are hours in all four homes, so a sum of powers is an energy."""

    cost: float
    import_kw: Array
    export_kw: Array

    @staticmethod
    def of(day: Plan | Replay) -> "Bill":
        return Bill(float(day.cost), np.maximum(day.grid_kw, 0), np.maximum(-day.grid_kw, 0))

    @property
    def peak_kw(self) -> float:
        return float(self.import_kw.max())

    @property
    def peak_to_average(self) -> float:
        return self.peak_kw / float(self.import_kw.mean())
