"""A thread that does one job whenever it is asked to, so that the asker never waits."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)


class Worker:
    """Requests that arrive during a run lead to one more run, however many they are."""

    def __init__(self, name: str, job: Callable[[], None]) -> None:
        self._job = job
        self._changed = threading.Condition()
        self._asked = self._busy = self._stopped = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def ask(self) -> None:
        with self._changed:
            self._asked = True
            self._changed.notify_all()

    def wait(self, seconds: float) -> bool:
        """Wait until nothing is left to do, and say whether that came in time."""
        with self._changed:
            return self._changed.wait_for(lambda: self._stopped or not (self._asked or self._busy), seconds)

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._asked or self._stopped)
                if self._stopped:
                    return
                self._asked, self._busy = False, True
            try:
                self._job()
            except Exception:
                log.exception("%s failed", self._thread.name)
