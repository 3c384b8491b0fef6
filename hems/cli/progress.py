"""Progress on standard error, so that standard output holds only the result."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

_LINE_EVERY_SECONDS = 15


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share that is done. A log gets a line now and then, not a bar."""
    console, said_at = Console(stderr=True), time.monotonic()
    columns = title, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=1)

        def show(share: float) -> None:
            nonlocal said_at
            bar.update(task, completed=share)
            if not console.is_terminal and time.monotonic() - said_at > _LINE_EVERY_SECONDS:
                said_at = time.monotonic()
                print(f"{title}: {share:.0%}", file=sys.stderr)

        yield show
