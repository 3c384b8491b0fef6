"""Read a YAML file as people save them, with a clear message for each way that it can be wrong."""

import codecs
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import ScalarNode

from hems.core.errors import InputError

_MAX_BYTES = 1 << 20
_MAX_NODES = 200_000


class _Spelt:
    """A number that is still itself as text. Else the password 0123 would be 123, and 0x1f would be 31."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpeltInt(_Spelt, int): ...


class _SpeltFloat(_Spelt, float): ...


class _Constructor(SafeConstructor):
    def spelt_number(self, node: ScalarNode) -> float:
        value: float = SafeConstructor.yaml_constructors[node.tag](self, node)
        if str(value) == node.value:
            return value
        number = _SpeltInt(value) if isinstance(value, int) else _SpeltFloat(value)
        number.spelling = node.value
        return number


for _kind in ("int", "float"):
    _Constructor.add_constructor(f"tag:yaml.org,2002:{_kind}", _Constructor.spelt_number)


def read_yaml(path: Path) -> tuple[dict[str, Any], str]:
    """Its top-level mapping, and its text."""
    text = _read(path)
    return _parse(path, text), text


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path}: over 1 MB is too large for a config; move long series to CSV files")
    try:
        return raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    try:
        data = yaml.load(text)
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
        raise InputError(f"{path}, line 1: it has no sections; write keys with values, as in the examples")
    return data


def _count(node: object, budget: int) -> int:
    """The values below `node`, counted only until they pass `budget`."""
    total = 1
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        if total > budget:
            break
        total += _count(child, budget - total)
    return total
