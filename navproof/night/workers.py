"""Processes for the work on each fund. Each serves one thread, so a death costs only a retry."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any


class WorkerDied(Exception):
    """A passing fault: the work can be tried again on a fresh process."""


def _start() -> None:
    """End with the parent, however it ends, and leave Ctrl-C to it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Processes start when they are first needed."""

    def __init__(self, count: int) -> None:
        self._idle: queue.LifoQueue[ProcessPoolExecutor | None] = queue.LifoQueue()
        for _ in range(count):
            self._idle.put(None)

    def _take(self) -> ProcessPoolExecutor:
        return self._idle.get() or ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _start
        )

    def warm(self, count: int, work: Callable[[], object]) -> None:
        """Start up to `count` processes on `work`, and do not wait for them."""
        for pool in [self._take() for _ in range(min(count, self._idle.qsize()))]:
            pool.submit(work)
            self._idle.put(pool)

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        pool = self._take()
        alive = True
        try:
            return pool.submit(work, *arguments).result()
        except BrokenProcessPool:
            alive = False
            raise WorkerDied("The process that was working on it died.") from None
        finally:
            self._idle.put(pool if alive else None)

    def close(self) -> None:
        pools = filter(None, [self._idle.get() for _ in range(self._idle.qsize())])
        with ThreadPoolExecutor() as at_once:
            for pool in pools:
                at_once.submit(pool.shutdown, cancel_futures=True)
