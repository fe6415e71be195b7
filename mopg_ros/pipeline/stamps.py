"""Stamps that cannot be used as they are: none at all, or those of a camera's own clock."""

from mopg_ros._common import Complain, remember
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.fields import Message, stamp_of
from mopg_ros.values import MAX_CAMERAS

# Clocks that merely disagree differ by less; one that counts from a boot differs by decades.
_ANOTHER_CLOCK = 3600 * NANOSECONDS


def on_one_clock(stamp: int, other: int) -> bool:
    return abs(stamp - other) < _ANOTHER_CLOCK


class MissingStamps:
    """A single zero may be the start of a simulation, so it takes two in a row."""

    def __init__(self, report: Complain) -> None:
        self._report, self._zeros = report, dict[str, int]()

    def notice(self, source: str, stamp: int) -> bool:
        """Whether that source is now known to leave its stamps out."""
        zeros = 0 if stamp else self._zeros.get(source, 0) + 1
        remember(self._zeros, source, zeros, 4 * MAX_CAMERAS)
        return zeros > 1

    def mend(self, source: str, message: Message, arrival: int) -> None:
        if self.notice(source, stamp_of(message)):
            self._report(f"{source} has no stamps; using the time of arrival")
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(arrival, NANOSECONDS)


class DeviceClocks:
    """Maps a camera's own clock to that of arrival, keeping its intervals. The delay that is left
    is a time offset like any other, which the estimator learns."""

    def __init__(self, report: Complain) -> None:
        self._report = report
        self.offsets: dict[str, int] = {}
        """What is added to each camera's stamps. 0 is final: a later stray stamp is only that."""

    def mapped(self, camera: str, stamp: int, arrival: int, tf_keeps_time: bool) -> int:
        """A bag that is played late has old stamps too, but then so has its tf."""
        offset = self.offsets.get(camera)
        if offset == 0 or on_one_clock(stamp, arrival):
            offset = 0
        elif tf_keeps_time and stamp:
            self._report(
                f"{camera!r} is stamped by another clock than tf; using the time of arrival"
            )
            # The quickest message shows the offset best; one over a second slower, a reboot.
            lag = arrival - stamp
            offset = lag if offset is None or lag > offset + NANOSECONDS else min(lag, offset)
        if offset is not None:
            remember(self.offsets, camera, offset, MAX_CAMERAS)
        return stamp + (offset or 0)
