"""The daemon as a process: signals, the web server, and handing devices back without a daemon."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hems.config.home import Config
from hems.drivers.links import Links
from hems.service.daemon import Daemon
from hems.service.timekeeper import SystemTime
from hems.service.web import serving

log = logging.getLogger(__name__)


@contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    def handle(*_: object) -> None:
        # On a thread: the main one may hold the event's lock at the moment that it is interrupted.
        threading.Thread(target=stop.set).start()

    before = {
        number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(config: Config) -> None:
    daemon = Daemon(config, SystemTime())
    with stopping_on_signals(daemon.stop), closing(daemon), serving(daemon) as address:
        log.info("serving on %s", address)
        daemon.run()


def release(config: Config, seconds: float = 5) -> dict[str, bool]:
    """Hand every device back. Says for each whether the command went out."""
    with closing(Links(config, SystemTime(), announce=False)) as links:
        links.start()
        end = time.monotonic() + seconds
        while links.broker and not links.broker.connected and time.monotonic() < end:
            time.sleep(0.05)
        links.release(seconds)
        return {name: links.links[name].sent > 0 for name in links.driven}
