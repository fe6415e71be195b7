"""Slow work on a thread of its own, within a share of the processor."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# The most seconds for which it rests.
_LONGEST_REST = 0.5
# It leaves three quarters of a contested core to the others.
_NICENESS = 5
# Seconds for which it gives way before it has done anything.
_GRACE = 0.1

_pace: ContextVar[tuple[float, float] | None] = ContextVar("pace", default=None)
"""In a side job: when it began, and its slowdown."""
_way_is_clear = threading.Event()
_way_is_clear.set()


class SideJob(Generic[_Result]):
    """One piece of work at a time. All times are the caller's, such as images' stamps."""

    def __init__(self, name: str, slowdown: float = 3.0) -> None:
        """By giving way, its work takes at most `slowdown` times as long."""
        self._name, self._slowdown, self._free_at = name, slowdown, -math.inf
        self._running: Future[_Result] | None = None
        self.since = math.inf
        """When the work in hand began."""

    @property
    def has_ended(self) -> bool:
        return self._running is not None and self._running.done()

    def is_free(self, now: float) -> bool:
        return self._running is None and now >= self._free_at

    def start(self, work: Callable[[], _Result], now: float) -> None:
        thread = ThreadPoolExecutor(1, self._name, _step_aside, (self._slowdown,))
        self._running, self.since = thread.submit(work), now
        thread.shutdown(wait=False)

    def result(self, now: float) -> _Result:
        """If need be by waiting for it. It then rests for as long as it has worked."""
        running, self._running = self._running, None
        assert running is not None
        self._free_at = now + min(now - self.since, _LONGEST_REST)
        self.since = math.inf
        return running.result()

    def wait(self) -> None:
        if self._running:
            self._running.exception()


def in_parallel(
    work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int
) -> list[_Result]:
    """With one thread, on the caller's own, so that a side job still gives way."""
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


@contextmanager
def right_of_way() -> Iterator[None]:
    """Side jobs wait meanwhile. Otherwise this thread would queue behind them for the interpreter
    after each of NumPy's calls, and take several times as long."""
    _way_is_clear.clear()
    try:
        yield
    finally:
        _way_is_clear.set()


def give_way() -> None:
    """In a side job, wait while another thread has the right of way."""
    if (pace := _pace.get()) and not _way_is_clear.is_set():
        began, slowdown = pace
        _way_is_clear.wait(began + _GRACE + slowdown * time.thread_time() - time.monotonic())


def _step_aside(slowdown: float) -> None:
    _pace.set((time.monotonic(), slowdown))
    # Only Linux keeps a priority for each thread.
    if sys.platform == "linux":
        os.nice(_NICENESS)
