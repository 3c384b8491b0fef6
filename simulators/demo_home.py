"""The shipped home, on free ports."""

import re
from datetime import datetime
from importlib.resources import files
from typing import Any

from ruamel.yaml import YAML

from simulators.wires.loop import free_ports, is_free

START = datetime.fromisoformat("2026-02-24T00:00:00+01:00").timestamp()
_INTERVAL_SECONDS = 120  # each control step costs real round trips, which set the pace of the demo
_PORTS = r"\b(18830|15020|18080)\b"


def demo_home(state_dir: str) -> dict[str, Any]:
    """The shipped home, moved to free ports."""
    text = files("simulators").joinpath("demo.yaml").read_text(encoding="utf-8")
    shipped = sorted(set(re.findall(_PORTS, text)))
    ports = dict(zip(shipped, free_ports(len(shipped)), strict=True))
    data: dict[str, Any] = YAML(typ="safe").load(re.sub(_PORTS, lambda match: str(ports[match[0]]), text))
    data["control"]["interval_seconds"] = _INTERVAL_SECONDS
    return data | {"state_dir": state_dir, "http": {} if is_free("127.0.0.1", 8480) else {"port": 0}}
