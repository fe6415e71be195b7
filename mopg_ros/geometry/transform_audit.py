"""What tf passes over in silence: two publishers of one frame, and long gaps between stamps."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mopg_ros._common import remember
from mopg_ros.geometry.poses import angle_between
from mopg_ros.geometry.transform_tree import MAX_FRAMES
from mopg_ros.geometry.units import NANOSECONDS

# Metres and radians: beyond the first, two poses differ; within the second, one repeats the other.
_DIFFERENT, _REPEATED = (0.003, math.radians(0.3)), (1e-7, 1e-6)
# For how long moving transforms that disagreed are distrusted; within how long two static ones are
# rivals, and not an update; and how soon a pose must come back to be another publisher's.
_LASTING, _TOGETHER, _SOON = 2 * NANOSECONDS, NANOSECONDS // 2, NANOSECONDS // 12
_MOST_STAMPS = 64


class _Said(NamedTuple):
    parent: str
    stamp: int
    """For a static transform, when it arrived."""
    translation: Sequence[float]
    rotation: Sequence[float]

    def is_within(self, other: "_Said", limits: tuple[float, float]) -> bool:
        if (
            self.parent != other.parent
            or math.dist(self.translation, other.translation) > limits[0]
        ):
            return False
        if self.rotation == other.rotation:
            return True
        p, q = ([x / math.hypot(*r) for x in r] for r in (self.rotation, other.rotation))
        return angle_between(tuple(p), tuple(q)) <= limits[1]  # type: ignore[arg-type]


@dataclass
class _Frame:
    parent: str
    static: _Said | None = None
    last: _Said | None = None
    before: _Said | None = None
    static_conflict: str = ""
    conflict: str = ""
    conflict_at: int = 0
    stamps: deque[int] = field(default_factory=lambda: deque(maxlen=_MOST_STAMPS))


class TransformAudit:
    """It takes each transform that the tree has accepted. Stamps are in nanoseconds."""

    def __init__(self) -> None:
        self._frames: dict[str, _Frame] = {}
        self._suspects: set[str] = set()

    def add(
        self,
        parent: str,
        child: str,
        stamp: int,
        translation: Sequence[float],
        rotation: Sequence[float],
        *,
        static: bool,
    ) -> None:
        """A static transform's `stamp` is the time of its arrival."""
        if (frame := self._frames.get(child)) is None:
            remember(self._frames, child, frame := _Frame(parent), MAX_FRAMES)
            self._suspects &= self._frames.keys()
        new, frame.parent = _Said(parent, stamp, translation, rotation), parent
        if static:
            old, frame.static = frame.static, new
            if old and not new.is_within(old, _DIFFERENT):
                rivals = old.parent != parent or abs(stamp - old.stamp) < _TOGETHER
                frame.static_conflict = _phrase(child, old, new, "twice on /tf_static") * rivals
        else:
            if conflict := _moving_conflict(child, frame, new):
                frame.conflict, frame.conflict_at = conflict, stamp
            frame.before, frame.last = frame.last, new
            if frame.stamps and stamp < frame.stamps[-1]:
                frame.stamps.clear()
            frame.stamps.append(stamp)
        if frame.conflict or frame.static_conflict:
            self._suspects.add(child)

    def conflict_between(self, target: str, source: str, stamp: int) -> str:
        """What is wrong with a frame on the way from one to the other; empty if nothing is."""
        if not self._suspects:
            return ""
        for name in sorted(self._suspects & self._between(target, source)):
            frame = self._frames[name]
            current = frame.conflict and abs(stamp - frame.conflict_at) < _LASTING
            if conflict := frame.static_conflict or (frame.conflict if current else ""):
                return conflict
        return ""

    def gap_round(self, target: str, source: str, stamp: int) -> tuple[int, int]:
        """The longest time about a stamp over which a frame on the way is interpolated."""
        gaps = [(stamp, stamp)]
        for stamps in (self._frames[f].stamps for f in self._between(target, source)):
            if 0 < (after := bisect_left(stamps, stamp)) < len(stamps):
                gaps.append((stamps[after - 1], stamps[after]))
        return max(gaps, key=lambda gap: (gap[1] - stamp) * (stamp - gap[0]))

    def _between(self, target: str, source: str) -> set[str]:
        return ({*self.ancestry(source)} ^ {*self.ancestry(target)}) & self._frames.keys()

    def ancestry(self, frame: str) -> list[str]:
        """The frame and those above it, up to its root."""
        frames = [frame]
        while (own := self._frames.get(frames[-1])) and own.parent not in frames:
            frames.append(own.parent)
        return frames

    def knows(self, frame: str) -> bool:
        return frame in self._frames or any(own.parent == frame for own in self._frames.values())

    def forgive(self) -> None:
        """A publisher may have been stopped since, which tf cannot show for a static transform."""
        for name in self._suspects & self._frames.keys():
            self._frames[name] = _Frame(self._frames[name].parent)
        self._suspects.clear()


def _moving_conflict(child: str, frame: _Frame, new: _Said) -> str:
    if frame.static and not new.is_within(frame.static, _DIFFERENT):
        return _phrase(child, frame.static, new, "on both /tf_static and /tf")
    last, before = frame.last, frame.before
    if last is None or new.is_within(last, _DIFFERENT):
        return ""
    if before and before.parent == new.parent != last.parent:
        return _phrase(child, last, new, "")
    # No real link jumps away and comes back to the very same pose.
    returns = before and abs(new.stamp - last.stamp) < _SOON and new.is_within(before, _REPEATED)
    return _phrase(child, last, new, "twice on /tf") if returns or new.stamp == last.stamp else ""


def _phrase(child: str, one: _Said, other: _Said, where: str) -> str:
    if one.parent != other.parent:
        first, second = sorted((one.parent, other.parent))
        return (
            f"{child!r} has two parents on tf, {first!r} and {second!r}; stop one publisher. "
            "A camera's driver places its own optical frames, so set only the root of its tree"
        )
    gap = 1e3 * math.dist(one.translation, other.translation)
    apart = f"{gap:.0f} mm apart" if gap >= 1 else "turned differently"
    return f"{child!r} is published {where}, {apart}; stop the publisher that is out of date"
