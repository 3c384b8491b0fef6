"""How wrong a forecast may be."""

from dataclasses import dataclass

from hems.core.arrays import Array


@dataclass(frozen=True)
class Spread:
    """Ways in which the horizon could turn out."""

    weights: Array
    """For each way; they add up to 1."""
    extra_kw: Array
    """For each way and slot: the load less the weather-driven generation, beyond what is expected."""
