"""Time on the clock that stamps the images, which need not be the node's."""

from collections.abc import Callable

from mopg_ros._common import InputError
from mopg_ros.geometry.units import NANOSECONDS


class ImageClock:
    """Runs on from the newest stamp at the pace of the node's clock. Times are in nanoseconds."""

    def __init__(self, node_time: Callable[[], int]) -> None:
        self._node_time = node_time
        self.clear()

    def clear(self) -> None:
        self._newest: int | None = None
        self._seen_at = 0
        self._leapt = False

    def now(self) -> int:
        """The node's own time until an image has come."""
        if self._newest is None:
            return self._node_time()
        return self._newest + max(self._node_time() - self._seen_at, 0)

    def check(self, stamp: int, max_seconds_ahead: float) -> None:
        """Refuse one stray stamp far ahead, which would make every object old.

        A second in a row is believed: the camera's clock was set.
        """
        ahead = 0.0 if self._newest is None else (stamp - self.now()) / NANOSECONDS
        self._leapt = ahead > max_seconds_ahead and not self._leapt
        if self._leapt:
            raise InputError(f"its stamp is {ahead:.0f} s ahead of the images before it")

    def advance(self, stamp: int) -> None:
        if self._newest is None or stamp > self._newest:
            self._newest, self._seen_at = stamp, self._node_time()
