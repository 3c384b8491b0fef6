"""Live providers. Each is a description of a service; `hems.feeds.live` makes the calls."""

from collections.abc import Mapping

from hems.feeds.providers.awattar import Awattar
from hems.feeds.providers.base import Provider
from hems.feeds.providers.open_meteo import OpenMeteo

PROVIDERS: Mapping[str, type[Provider]] = {"awattar": Awattar, "open-meteo": OpenMeteo}
