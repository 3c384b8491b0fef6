"""Times as the API and the MQTT topics give them."""

from datetime import datetime

from hems.config.home import Config


def stamp(when: float, config: Config) -> str:
    return datetime.fromtimestamp(when, config.site.zone).isoformat(timespec="seconds")
