"""An event loop on a thread, for the servers that need asyncio; and free ports."""

import asyncio
import random
import socket
import threading
from collections.abc import Coroutine
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")


class Loop:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="simulators", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(20)

    def close(self) -> None:
        self.run(_cancel_the_rest())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(5)
        self._loop.close()


async def _cancel_the_rest() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


def is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return False
    return True


def free_ports(count: int) -> list[int]:
    """From below the range that the system gives to outgoing connections, which could take one first."""
    candidates = random.SystemRandom().sample(range(20_000, 32_000), 500)
    return list(islice((port for port in candidates if is_free("127.0.0.1", port)), count))
