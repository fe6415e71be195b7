"""The search of whole frames on a thread of its own, so that following never waits for it."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from mopg_ros._common import remember
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.appearance import Scope
from mopg_ros.estimator.detection import PoseMeasurement
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.values import MAX_CAMERAS

# Seconds, by the stamps, after which a search is delivered where results must repeat.
_LAG = 0.15
# The most seconds for which it rests.
_LONGEST_REST = 0.5


class Search(NamedTuple):
    perception: Perception
    frame: FrameInfo
    scope: Scope
    answered: list[PoseMeasurement]
    """What following has found in that frame."""

    def news(self) -> list[PoseMeasurement]:
        found = self.perception.measurements(self.perception.detections(), self.scope)
        return [each for each in found if not any(map(each.collides, self.answered))]


class _Running(NamedTuple):
    search: Search
    news: Future[list[PoseMeasurement]]
    since: float


class Recognizer:
    """Takes each camera's newest whole frame whenever it is free. Live, it then rests for as long
    as it has worked, up to `_LONGEST_REST`, to leave time for the following."""

    def __init__(self) -> None:
        self._waiting: dict[str, Search] = {}
        self._running: _Running | None = None
        self._free_at = -math.inf

    def offer(self, search: Search) -> None:
        """It takes the place of an older one of its camera, and seeks all that this would have."""
        name = search.frame.name
        scope = max(search.scope, self._waiting.get(name, search).scope)
        remember(self._waiting, name, search._replace(scope=scope), MAX_CAMERAS)

    def start(self, now: float) -> None:
        """If it is free."""
        if self._waiting and self._running is None and now >= self._free_at:
            search = self._waiting.pop(next(iter(self._waiting)))
            thread = ThreadPoolExecutor(1, "recognition")
            self._running = _Running(search, thread.submit(search.news), now)
            thread.shutdown(wait=False)

    def finished(self, now: float, live: bool) -> tuple[Search, list[PoseMeasurement]] | None:
        """Live, a search is delivered once it has ended. Otherwise after a fixed lag, if need be by
        waiting for it."""
        running = self._running
        if running is None or not (running.news.done() if live else now - running.since >= _LAG):
            return None
        self._running, self._free_at = None, now + live * min(now - running.since, _LONGEST_REST)
        return running.search, running.news.result()

    def wait(self) -> None:
        if self._running:
            self._running.news.exception()
