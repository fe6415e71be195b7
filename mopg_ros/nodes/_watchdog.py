"""Lowers the flags of a node that is too busy to do so itself."""

import math
import threading
import time
from collections.abc import Callable


class Watchdog:
    """Calls `expire` from a thread of its own once a deadline passes, with `lock` held."""

    def __init__(self, expire: Callable[[], None]) -> None:
        self.lock = threading.Condition()
        self._expire, self._deadline, self._is_closed = expire, math.inf, False
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)
        self._thread.start()

    def allow(self, seconds: float) -> None:
        """From now, in place of the last deadline. Infinity sets none."""
        with self.lock:
            earlier, self._deadline = self._deadline, time.monotonic() + seconds
            if self._deadline < earlier:
                self.lock.notify()

    def close(self) -> None:
        with self.lock:
            self._is_closed = True
            self.lock.notify()
        self._thread.join()

    def _watch(self) -> None:
        with self.lock:
            while not self._is_closed:
                if (left := self._deadline - time.monotonic()) > 0:
                    self.lock.wait(min(left, threading.TIMEOUT_MAX))
                else:
                    self._deadline = math.inf
                    self._expire()
