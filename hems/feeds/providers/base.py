"""What a provider module supplies: its options, its request, and how to read the reply."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from hems.config.sections import Site
from hems.core.intervals import Intervals
from hems.core.schema import Section

Url = Annotated[str, Field(pattern=r"^https?://[^\s/]+(/\S*)?$")]


@dataclass(frozen=True)
class Request:
    url: str
    params: Mapping[str, str | int | float]


class Provider(Section):
    """The options that stand beside `provider` in a series."""

    prices: ClassVar[bool] = False
    """Whether it gives prices. News of them leads to a new plan."""

    def check(self, site: Site) -> None:
        """Raise ValueError if the site lacks something that it needs."""

    @abstractmethod
    def column(self, key: str) -> str:
        """Which column of its replies serves the config key `key`, such as `outdoor_c`."""

    @abstractmethod
    def request(self, site: Site, start: float, end: float) -> Request:
        """Series whose requests are equal share one call."""

    @abstractmethod
    def parse(self, body: bytes) -> dict[str, Intervals]:
        """The reply's columns. A malformed reply raises ValueError, LookupError or TypeError."""

    @abstractmethod
    def due(self, now: float, fetched: float, known_until: float) -> bool:
        """Whether a call could bring news, given the last one that succeeded."""
