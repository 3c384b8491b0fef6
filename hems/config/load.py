"""Read a config from YAML and the environment."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from hems.config.home import Config
from hems.config.profile_mapping import with_profiles
from hems.config.source import Source, first_fault
from hems.config.yaml_file import read_yaml
from hems.core.errors import InputError, suggest

_PREFIX = "HEMS_"
_SECTIONS = Config.model_fields.keys() - {"version", "state_dir"}


class _Variables(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__", enable_decoding=False)


def load_config(path: Path) -> Config:
    data, text = read_yaml(path)
    ours = (name for name in os.environ if name.upper().startswith(_PREFIX))
    keys = {name[len(_PREFIX) :].lower().replace("__", "."): name for name in ours}
    variables = {key: name for key, name in keys.items() if "." in key or key in {*_SECTIONS, "state_dir"}}
    source = Source(path, text, variables)
    for key in variables:
        if key != "state_dir" and (section := key.split(".")[0]) not in _SECTIONS:
            raise source.error(tuple(key.split(".")), f"unknown section; {suggest(section, _SECTIONS)}")
    return parse_config(_merged(data, _overrides()), source)


def _overrides() -> dict[str, Any]:
    """`HEMS_SECTION__KEY` variables as nested text, which the config's own models then check."""
    fields: dict[str, Any] = dict.fromkeys(_SECTIONS, dict[str, Any]) | {"state_dir": str}
    try:
        return EnvSettingsSource(create_model("Overrides", __base__=_Variables, **fields))()
    except SettingsError as error:
        raise InputError(f"{error}; set one key at a time, as in HEMS_MQTT__HOST") from None


def parse_config(data: Mapping[str, Any], source: Source | None = None) -> Config:
    source = source or Source()
    data = with_profiles(data, source)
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
