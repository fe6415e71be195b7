"""The search of whole frames on a thread of its own, so that following never waits for it."""

import math
from typing import NamedTuple

from mopg_ros._common import remember
from mopg_ros._side_job import SideJob
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.appearance import Scope
from mopg_ros.estimator.detection import PoseMeasurement
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.values import MAX_CAMERAS

# Seconds, by the stamps, after which a search is delivered where results must repeat.
_LAG = 0.15
# For the search by keypoints, and for that by shape.
_SLOWDOWNS = 2.0, 8.0


class Search(NamedTuple):
    perception: Perception
    frame: FrameInfo
    scope: Scope
    answered: list[PoseMeasurement]
    """What following has found in that frame."""

    def news(self) -> list[PoseMeasurement]:
        found = self.perception.measurements(self.perception.detections(), self.scope)
        return [each for each in found if not any(map(each.collides, self.answered))]


_Finished = tuple[Search, list[PoseMeasurement]]


class Recognizer:
    """Searches by keypoints and by shape apart, since the second takes ten times as long."""

    def __init__(self) -> None:
        self._by_keypoints, self._by_shape = self._lanes = tuple(map(_Lane, _SLOWDOWNS))

    @property
    def is_busy(self) -> bool:
        return any(lane.is_busy for lane in self._lanes)

    def offer(self, search: Search) -> None:
        (self._by_keypoints if search.scope is Scope.NONE else self._by_shape).offer(search)

    def start(self, now: float) -> None:
        for lane in self._lanes:
            lane.start(now)

    def finished(self, now: float, live: bool) -> list[_Finished]:
        return [done for lane in self._lanes if (done := lane.finished(now, live))]

    def wait(self) -> None:
        for lane in self._lanes:
            lane.wait()


class _Lane:
    """Takes each camera's newest whole frame whenever it is free."""

    def __init__(self, slowdown: float) -> None:
        self._waiting: dict[str, Search] = {}
        self._job: SideJob[_Finished] = SideJob("recognition", slowdown)

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting) or self._job.since < math.inf

    def offer(self, search: Search) -> None:
        """It takes the place of an older one of its camera, and seeks all that this would have."""
        name = search.frame.name
        scope = max(search.scope, self._waiting.get(name, search).scope)
        remember(self._waiting, name, search._replace(scope=scope), MAX_CAMERAS)

    def start(self, now: float) -> None:
        """If it is free."""
        if self._waiting and self._job.is_free(now):
            search = self._waiting.pop(next(iter(self._waiting)))
            self._job.start(lambda: (search, search.news()), now)

    def finished(self, now: float, live: bool) -> _Finished | None:
        """Live, a search is delivered once it has ended. Otherwise it comes after a fixed lag, if
        need be by waiting for it."""
        is_due = self._job.has_ended if live else now - self._job.since >= _LAG
        return self._job.result(now) if is_due else None

    def wait(self) -> None:
        self._job.wait()
