"""Where a config came from, so that an error can point at the line or the variable to change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML

from hems.core.errors import InputError, suggest
from hems.core.schema import BadKey
from hems.core.series import Key, dotted

_CURES = {
    "float_type": "write a number",
    "float_parsing": "write a number, without a unit",
    "finite_number": "write a finite number",
    "int_type": "write a whole number",
    "int_parsing": "write a whole number",
    "int_from_float": "write a whole number",
    "bool_type": "write true or false",
    "bool_parsing": "write true or false",
    "string_type": "write text, in quotes if need be",
    "string_too_short": "write some text, or leave the key out",
    "list_type": "write a list, such as [a, b]",
    "dict_type": "write keys with values below it",
    "model_type": "write keys with values below it",
    "model_attributes_type": "write keys with values below it",
    "greater_than": "write a number above {gt:g}",
    "greater_than_equal": "write a number of at least {ge:g}",
    "less_than": "write a number below {lt:g}",
    "less_than_equal": "write a number of at most {le:g}",
    "literal_error": "use {expected}",
}
_SECRET_WORDS = ("password", "token", "secret", "api_key")


@dataclass(frozen=True)
class Source:
    path: Path = Path("config")
    text: str = field(default="", repr=False)
    variables: Mapping[str, str] = field(default_factory=dict)
    """The environment variable that set each dotted key, in lower case."""

    def error(self, key: Key, message: str) -> InputError:
        name = dotted(key)
        for set_key, variable in self.variables.items():
            if f"{name.lower()}.".startswith(f"{set_key}."):
                return InputError(f"{self.path}, overridden by {variable}: {name}: {message}")
        line = self._line(key)
        return InputError(
            ": ".join(filter(None, [f"{self.path}{f', line {line}' if line else ''}", name, message]))
        )

    def _line(self, key: Key) -> int | None:
        """The line of the key, or of the nearest key above it that is in the file."""
        node, line = YAML().load(self.text), None
        for part in key:
            places = getattr(getattr(node, "lc", None), "data", None) or {}
            if part not in places:
                break
            node, line = node[part], places[part][0] + 1
        return line


def first_fault(error: ValidationError, data: object) -> tuple[Key, str]:
    """The key and the message for the first fault that pydantic found in `data`."""
    fault = error.errors()[0]
    key, context = _real_key(fault, data), fault.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError):
        return (*key, *(cause.key if isinstance(cause, BadKey) else ())), str(cause)
    if fault["type"] == "missing":
        return key, "it is missing; add it"
    if fault["type"].startswith("union_tag"):
        key = (*key, context["discriminator"].strip("'"))
        if context.get("tag", "None") == "None":
            return key, "it is missing; add it"
        known = [tag.strip("' ") for tag in context["expected_tags"].split(",")]
        return key, f"'{context['tag']}' is unknown; {suggest(context['tag'], known)}"
    cure = _CURES.get(fault["type"], "").format(**context) or fault["msg"]
    if any(word in dotted(key) for word in _SECRET_WORDS) or isinstance(fault["input"], dict | list):
        return key, cure
    return key, f"got {'nothing' if fault['input'] is None else repr(fault['input'])[:60]}; {cure}"


def _real_key(fault: ErrorDetails, data: Any) -> Key:
    """Pydantic's location, less the union tags and short forms that are not in the file."""
    key: list[str | int] = []
    for part in fault["loc"]:
        inside = data if isinstance(data, dict) else dict(enumerate(data)) if isinstance(data, list) else {}
        if part in inside:
            data = inside[part]
            key.append(part)
    if fault["type"] == "missing":
        key.append(fault["loc"][-1])
    return tuple(key)
