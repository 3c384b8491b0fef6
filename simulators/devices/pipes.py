"""Heat on its way from fuel cells to tanks."""

from simulators.devices.base import Moment

Pipes = dict[str, list[tuple[float, bool]]]
"""For each tank, each cell's heat in kW and whether it may be dumped."""


def pipes(moment: Moment) -> Pipes:
    """They travel with the moment, so that homes simulated side by side share nothing."""
    found: Pipes = vars(moment).setdefault("pipes", {})
    return found
