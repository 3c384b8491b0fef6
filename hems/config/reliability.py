"""The config's section on reserves."""

from hems.core.schema import Section


class Reliability(Section):
    """Reserves."""
