"""What a plan is for, beside a low bill."""

from typing import Any, Self

from pydantic import model_validator

from hems.core.errors import suggest
from hems.core.schema import Amount, BadKey, Number, Section
from hems.core.series import Key, Series


class ServiceValues(Section):
    """What the words for a `value_per_kwh` stand for. The defaults are from Pedrasa et al. (2010)."""

    high: Number = 0.75
    """Worth delivering at almost any price."""
    medium: Number = 0.2
    """Worth delivering off the peak."""
    dont_care: Number = 0
    """Worth nothing."""
    expense: Number = -0.5
    """Unwanted."""

    def spelt_out(self, node: Any, key: Key = ()) -> Any:
        """A part of a config, with numbers in place of the words below each `value_per_kwh`."""
        if isinstance(node, dict):
            return {name: self.spelt_out(child, (*key, name)) for name, child in node.items()}
        if isinstance(node, list):
            return [self.spelt_out(child, (*key, place)) for place, child in enumerate(node)]
        is_value = key and (isinstance(key[-1], int) or key[-1] in ("value_per_kwh", "value", "default"))
        is_word = isinstance(node, str) and node[:1].isalpha() and not {"days", "dates"} & set(key)
        if not (is_value and is_word and "value_per_kwh" in key):
            return node
        word = node.lower().replace("'", "").replace("\N{RIGHT SINGLE QUOTATION MARK}", "")
        words = self.model_dump()
        if (word := word.replace(" ", "_").replace("-", "_")) not in words:
            raise BadKey(key, f"'{node}' is no number and no known word; {suggest(word, words)}")
        return words[word]


class Aims(Section):
    """Weights on other things than money. They steer the plan, and are no part of its `cost`."""

    peak_to_average: Amount = 0
    """The money that one unit of the ratio of peak import to mean unscheduled load is worth."""
    carbon_per_kg: Amount = 0
    """The money that a kg of CO2 is worth."""
    grid_carbon_g_per_kwh: Series | None = None
    """The CO2 of imported electricity."""
    gas_carbon_g_per_kwh: Amount = 202
    """The CO2 of gas."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.carbon_per_kg and self.grid_carbon_g_per_kwh is None:
            raise BadKey("grid_carbon_g_per_kwh", "carbon_per_kg needs it; add it")
        return self

    @property
    def gas_carbon_price(self) -> float:
        """For each kWh of gas."""
        return self.carbon_per_kg * self.gas_carbon_g_per_kwh / 1000
