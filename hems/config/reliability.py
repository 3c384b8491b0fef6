"""The config's section on reserves."""

from typing import Self

from pydantic import model_validator

from hems.core.schema import BadKey, Percent, Section


class Reliability(Section):
    """Power held back for the loss of a generator and for wrong forecasts. Both reserves cover the errors."""

    spinning_percent: Percent | None = None
    """Hold a reserve in running generators and batteries, for this share of the largest unit's output."""
    ten_minute_percent: Percent | None = None
    """Hold a reserve in which generators that start quickly count too, for this share of that output."""
    wind_error_percent: Percent = 0
    """The error of the wind forecast, as a share of the turbines' rated power."""
    pv_error_percent: Percent = 0
    """The error of the solar forecast, as a share of the expected output."""
    load_error_percent: Percent = 0
    """The error of the load forecast, as a share of `demand.electric_kw`."""
    count_grid: bool = False
    """Whether the room below `grid.import_limit_kw` counts towards both reserves."""

    @property
    def wanted(self) -> bool:
        return self.spinning_percent is not None or self.ten_minute_percent is not None

    @model_validator(mode="after")
    def _has_a_reserve(self) -> Self:
        for key, value in self:
            if value and not self.wanted:
                raise BadKey(key, "it has no effect alone; add 'spinning_percent' (0 covers only the errors)")
        return self
