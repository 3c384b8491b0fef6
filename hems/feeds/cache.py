"""Where feeds keep what must survive a restart."""

from typing import Any, Protocol


class Cache(Protocol):
    def get(self, key: str) -> Any: ...

    def put(self, key: str, value: Any) -> bool: ...
