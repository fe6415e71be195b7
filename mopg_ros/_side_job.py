"""Slow work on a thread of its own, within a share of the processor."""

import math
import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

_Result = TypeVar("_Result")

# The most seconds for which it rests.
_LONGEST_REST = 0.5
# It leaves three quarters of a contested core to the others.
_NICENESS = 5


class SideJob(Generic[_Result]):
    """One piece of work at a time. All times are the caller's, such as images' stamps."""

    def __init__(self, name: str) -> None:
        self._name, self._free_at = name, -math.inf
        self._running: Future[_Result] | None = None
        self.since = math.inf
        """When the work in hand began."""

    @property
    def has_ended(self) -> bool:
        return self._running is not None and self._running.done()

    def is_free(self, now: float) -> bool:
        return self._running is None and now >= self._free_at

    def start(self, work: Callable[[], _Result], now: float) -> None:
        thread = ThreadPoolExecutor(1, self._name, _give_way)
        self._running, self.since = thread.submit(work), now
        thread.shutdown(wait=False)

    def result(self, now: float, rests: bool = True) -> _Result:
        """If need be by waiting for it. If it `rests`, then for as long as it has worked."""
        running, self._running = self._running, None
        assert running is not None
        self._free_at = now + rests * min(now - self.since, _LONGEST_REST)
        self.since = math.inf
        return running.result()

    def wait(self) -> None:
        if self._running:
            self._running.exception()


def _give_way() -> None:
    # Only Linux keeps a priority for each thread.
    if sys.platform == "linux":
        os.nice(_NICENESS)
