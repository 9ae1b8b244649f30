"""Processes that each run a virtual bench of their own."""

import atexit
import gc
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_BY_DEFAULT = 8


def collect_garbage_rarely() -> None:
    gc.set_threshold(300_000, 2, 2)  # the simulator makes millions of tuples, and hardly a cycle
    atexit.register(gc.freeze)  # nor is it worth a search just before the process ends


def worker_count(asked: int | None) -> int:
    from .cores import USABLE

    return asked or min(len(USABLE), _MOST_BY_DEFAULT)


@contextmanager
def worker_pool(count: int) -> Iterator["Executor"]:
    """The workers end with the block, busy or not, and with this process."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    others = active_children()
    pool = ProcessPoolExecutor(count, get_context("spawn"), _begin_work)
    try:
        yield pool
    except BaseException:
        for worker in active_children():
            if worker not in others:
                worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _begin_work() -> None:
    from multiprocessing import parent_process

    def follow_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
