"""Vendor profiles: data files that a driver's `profile` names, and that stand for a whole mapping."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from hems.config.source import Source, first_fault
from hems.config.yaml_file import read_yaml
from hems.core.errors import suggest
from hems.core.schema import BadKey, Section, refuse_unknown
from hems.core.series import dotted
from hems.core.wiring import MappedRegisters, MappedTopics

SHIPPED = Path(__file__).parents[1] / "profiles"
_BUILT_IN = ("mqtt", "mqtt-map", "modbus")
_PLACEHOLDER = re.compile(r"\$\{(\w+)\}")


class Parameter(Section):
    """Something that differs from one installation to the next."""

    about: str
    """What to give."""
    default: str | int | float | bool | None = None
    """Without one, it must be given."""


class Profile(Section):
    """A profile's file. `${name}` in it stands for a parameter, or for one of the device's own settings."""

    title: str
    """The products that it is for."""
    transport: Literal["modbus", "mqtt-map"]
    """The kind of mapping that it stands for."""
    setup: str = ""
    """What must be set on the device first."""
    without_hems: str
    """What the device does when hems dies."""
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """Keys that users give beside `profile`."""
    common: dict[str, Any] = Field(default_factory=dict)
    """Keys of the mapping for every role."""
    roles: dict[str, dict[str, Any]]
    """Keys of the mapping for each device type, or `grid`. One entry may name several, with commas."""

    def role(self, kind: str) -> dict[str, Any]:
        known = {name.strip(): keys for names, keys in self.roles.items() for name in names.split(",")}
        if kind not in known:
            raise BadKey("profile", f"{self.title} cannot be a {kind}; it can be: {', '.join(known)}")
        return self.common | known[kind]


def shipped() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def load_profile(path: Path) -> Profile:
    data, text = read_yaml(path)
    try:
        return Profile.model_validate(data)
    except ValidationError as error:
        raise Source(path, text).error(*first_fault(error, data)) from None


@cache
def shipped_profile(name: str) -> Profile:
    return load_profile(SHIPPED / f"{name}.yaml")


def with_profiles(data: Mapping[str, Any], source: Source) -> dict[str, Any]:
    """The config's data, with each vendor profile written out as the mapping that it stands for."""

    def expanded(owner: Any, kind: str | None, *key: str) -> Any:
        driver = owner.get("driver") if isinstance(owner, dict) else None
        if not isinstance(driver, dict) or driver.get("profile") in (None, *_BUILT_IN):
            return owner
        try:
            return owner | {"driver": _mapping(driver, kind or str(owner.get("type")), owner, source)}
        except BadKey as error:
            raise source.error((*key, "driver", *error.key), str(error)) from None

    result = dict(data)
    if "grid" in data:
        result["grid"] = expanded(data["grid"], "grid", "grid")
    if isinstance(devices := data.get("devices"), dict):
        result["devices"] = {
            name: expanded(device, None, "devices", name) for name, device in devices.items()
        }
    return result


def _mapping(driver: dict[str, Any], kind: str, owner: Mapping[str, Any], source: Source) -> dict[str, Any]:
    name = str(driver["profile"])
    if name.endswith((".yaml", ".yml")):
        profile = load_profile(source.path.parent / name)
    elif name in shipped():
        profile = shipped_profile(name)
    else:
        raise BadKey("profile", f"'{name}' is unknown; {suggest(name, [*_BUILT_IN, *shipped()])}")
    model = MappedRegisters if profile.transport == "modbus" else MappedTopics
    refuse_unknown(driver, [*profile.parameters, *model.model_fields])
    parameters = {key: _given(key, parameter, driver) for key, parameter in profile.parameters.items()}
    own = {key: value for key, value in driver.items() if key not in parameters}
    mapping: dict[str, Any] = _filled(profile.role(kind), {**owner, **parameters})
    mapping |= own | {"profile": profile.transport, "vendor": name, "parameters": parameters}
    try:
        model.model_validate(mapping)
    except ValidationError as error:
        key, message = first_fault(error, mapping)
        if key and key[0] in mapping and key[0] not in own:
            raise BadKey("profile", f"in {name}, with these parameters, {dotted(key)}: {message}") from None
        raise BadKey(key, message) from None
    return mapping


def _given(key: str, parameter: Parameter, driver: Mapping[str, Any]) -> Any:
    value = driver.get(key, parameter.default)
    if value is None:
        raise BadKey(key, f"it is missing; add it: {parameter.about}")
    # A parameter may land inside a topic or a JSON payload, and must stay plain text there.
    if isinstance(value, dict | list) or not str(value).isprintable() or set(str(value)) & set('"\\{}+#$'):
        raise BadKey(key, f'write a plain value, without any of " \\ {{ }} + # $: {parameter.about}')
    return value


def _filled(node: Any, values: Mapping[str, Any]) -> Any:
    def value_of(match: re.Match[str]) -> Any:
        if match[1] not in values:
            raise BadKey("profile", f"it needs the device's '{match[1]}'; add that to the device")
        return values[match[1]]

    if isinstance(node, dict):
        return {key: _filled(child, values) for key, child in node.items()}
    if isinstance(node, list):
        return [_filled(child, values) for child in node]
    if not isinstance(node, str):
        return node
    whole = _PLACEHOLDER.fullmatch(node)
    return value_of(whole) if whole else _PLACEHOLDER.sub(lambda match: str(value_of(match)), node)
