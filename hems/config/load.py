"""Read a config from YAML and the environment."""

import codecs
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from hems.config.home import Config
from hems.config.source import Source, first_fault
from hems.core.errors import InputError, suggest

_PREFIX = "HEMS_"
_MAX_BYTES = 1 << 20
_MAX_NODES = 200_000


class _Overrides(BaseSettings):
    """`HEMS_SECTION__KEY` variables as nested text, which the config's own models then check."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__")

    site: dict[str, Any] = {}
    planner: dict[str, Any] = {}
    grid: dict[str, Any] = {}
    tariff: dict[str, Any] = {}
    demand: dict[str, Any] = {}
    aims: dict[str, Any] = {}
    service_values: dict[str, Any] = {}
    reliability: dict[str, Any] = {}
    weather: dict[str, Any] = {}
    devices: dict[str, Any] = {}
    control: dict[str, Any] = {}
    mqtt: dict[str, Any] = {}
    http: dict[str, Any] = {}
    state_dir: str = ""


def load_config(path: Path) -> Config:
    text = _read(path)
    data = _parse(path, text)
    variables = {
        name[len(_PREFIX) :].lower().replace("__", "."): name
        for name in os.environ
        if name.upper().startswith(_PREFIX) and ("__" in name or name.upper() == "HEMS_STATE_DIR")
    }
    source = Source(path, text, variables)
    for key in variables:
        if (section := key.split(".")[0]) not in _Overrides.model_fields:
            raise source.error(
                tuple(key.split(".")), f"unknown section; {suggest(section, Config.model_fields)}"
            )
    try:
        overrides = EnvSettingsSource(_Overrides)()
    except SettingsError as error:
        raise InputError(f"{error}; set one key at a time, as in HEMS_MQTT__HOST") from None
    return parse_config(_merged(data, overrides), source)


def parse_config(data: Mapping[str, Any], source: Source | None = None) -> Config:
    source = source or Source()
    try:
        config = Config.model_validate(data)
    except ValidationError as error:
        raise source.error(*first_fault(error, data)) from None
    config._source = source
    return config


def _merged(data: Any, overrides: Any) -> Any:
    if not (isinstance(data, dict) and isinstance(overrides, dict)):
        return overrides
    # Variables arrive in lower case, while a device's name may not be.
    spelling = {str(key).lower(): key for key in data}
    named = {spelling.get(key, key): value for key, value in overrides.items()}
    return data | {key: _merged(data.get(key), value) for key, value in named.items()}


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path given to --config") from None
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path}: over 1 MB is too large for a config; move long series to CSV files")
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        data = YAML(typ="safe", pure=True).load(text)
        too_large = _count(data, _MAX_NODES) > _MAX_NODES
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = str(error.problem or error.context).split(" with value")[0]
        if "duplicate key" in problem:
            cure = "keep one of them"
        else:
            cure = (
                "indent with spaces, not tabs"
                if "\\t" in problem
                else "check indentation, quotes and brackets"
            )
        raise InputError(f"{path}, line {mark.line + 1}: {problem}; {cure}") from None
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: this is not valid YAML ({reason}); save it as plain UTF-8 text") from None
    if too_large:
        raise InputError(f"{path}: its aliases expand to over {_MAX_NODES} values; write them out")
    if not isinstance(data, dict):
        raise InputError(f"{path}, line 1: it has no sections; a config needs 'site', 'tariff' and 'demand'")
    return data


def _count(node: object, budget: int) -> int:
    """The values below `node`, counted only until they pass `budget`."""
    total = 1
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        if total > budget:
            break
        total += _count(child, budget - total)
    return total
