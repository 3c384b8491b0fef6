"""Independent pieces of work on all cores, with one count of their progress."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from multiprocessing.sharedctypes import SynchronizedArray
from typing import TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]
"""Takes the share that is done."""

_shares: "SynchronizedArray[float]"


def _begin(shares: "SynchronizedArray[float]") -> None:
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle


def _work(place: int, piece: Callable[[Progress], T]) -> T:
    result = piece(lambda share: _shares.__setitem__(place, share))
    _shares[place] = 1.0
    return result


def on_all_cores(pieces: Sequence[Callable[[Progress], T]], progress: Progress) -> list[T]:
    """Each piece must be picklable."""
    # Fresh processes, as a fork would copy the progress display's thread and its locks.
    context = multiprocessing.get_context("spawn")
    shares = context.Array("d", len(pieces))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the pieces fill the cores already
    others = set(context.active_children())
    with context.Pool(min(os.cpu_count() or 1, len(pieces)), _begin, (shares,)) as pool:
        workers = set(context.active_children()) - others
        pending = [pool.apply_async(_work, each) for each in enumerate(pieces)]
        for result in pending:
            while not result.ready():
                # The pool would replace a dead worker, and wait for its piece for ever.
                if not all(worker.is_alive() for worker in workers):
                    raise ChildProcessError(
                        "a worker process was killed, perhaps for lack of memory; try a shorter period"
                    )
                progress(sum(shares[:]) / len(pieces))
                result.wait(0.2)
        return [result.get() for result in pending]
