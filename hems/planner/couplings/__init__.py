"""What ties devices to each other and to the grid.

Each module says the same thing twice: `impose` for the linear model, and `judge` for the exact replay.
"""

from hems.planner.couplings import car, heat, overrides, policies, reliability, sequence, tariff
from hems.planner.couplings.base import Coupling

COUPLINGS: tuple[Coupling, ...] = (tariff, policies, car, heat, sequence, reliability, overrides)
