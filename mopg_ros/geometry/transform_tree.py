"""A tree of frames over time, which answers as tf2 does, for where tf2 is not installed."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.geometry.vectors import NO_TURN, ORIGIN

MAX_FRAMES = 10_000
MAX_SAMPLES = 100_000
_UNIT_TOLERANCE = 1e-2


class TransformUnavailable(InputError):
    """Two frames are not connected, or not at that time."""


def pose_matrix(translation: Sequence[float] | Array, rotation: Sequence[float] | Array) -> Array:
    """The 4x4 matrix of a translation and an xyzw quaternion."""
    T = np.eye(4)
    T[:3, :3], T[:3, 3] = quaternion.to_matrix(rotation), translation
    return T


def check_transform(
    parent: str, child: str, translation: Sequence[float], rotation: Sequence[float]
) -> None:
    """Raise InputError for what tf2 refuses."""
    if not parent or not child or parent == child:
        raise InputError(f"a transform from {parent!r} to {child!r} needs two named frames")
    if not all(map(math.isfinite, (*translation, *rotation))):
        raise InputError(f"the transform from {parent!r} to {child!r} holds NaN or infinity")
    if abs(sum(x * x for x in rotation) - 1) > _UNIT_TOLERANCE:
        raise InputError(f"the rotation from {parent!r} to {child!r} is no unit quaternion")


@dataclass
class _Link:
    """One frame's poses in its parent, oldest first, each a translation then a quaternion."""

    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    poses: list[tuple[float, ...]] = field(default_factory=list)


class TransformTree:
    """Stamps are in nanoseconds. Each moving frame keeps its last `history` seconds."""

    def __init__(self, history: float = 10.0) -> None:
        self._history = round(history * NANOSECONDS)
        self._links: dict[str, _Link] = {}

    def add(
        self,
        parent: str,
        child: str,
        stamp: int,
        translation: Sequence[float],
        rotation: Sequence[float],
        *,
        static: bool = False,
    ) -> None:
        """Record T_parent_child. A frame that gets another parent loses its history."""
        check_transform(parent, child, translation, rotation)
        link = self._links.get(child)
        if link is None and len(self._links) >= MAX_FRAMES:
            self._drop_stalest()
        if link is None or static or link.static or link.parent != parent:
            link = self._links[child] = _Link(parent, static)
        place = bisect_left(link.stamps, stamp)
        if link.stamps[place : place + 1] != [stamp]:
            link.stamps.insert(place, stamp)
            link.poses.insert(place, (*translation, *rotation))
        expired = bisect_left(link.stamps, link.stamps[-1] - self._history)
        expired = max(expired, len(link.stamps) - MAX_SAMPLES)
        del link.stamps[:expired], link.poses[:expired]

    def lookup(self, target: str, source: str, stamp: int) -> Array:
        """T_target_source, interpolated at `stamp`; 0 means the latest time that all links have."""
        up, down = self._ancestry(source), self._ancestry(target)
        if up[-1] != down[-1]:
            raise TransformUnavailable(self._why_unconnected(target, source))
        while up and down and up[-1] == down[-1]:
            del up[-1], down[-1]
        if stamp == 0:
            links = [self._links[frame] for frame in up + down]
            stamp = min((link.stamps[-1] for link in links if not link.static), default=0)
        return np.asarray(np.linalg.solve(self._chain(down, stamp), self._chain(up, stamp)))

    @property
    def static_parents(self) -> dict[str, str]:
        return {child: link.parent for child, link in self._links.items() if link.static}

    def clear(self) -> None:
        """Forget all but the static transforms, which nobody would send again."""
        self._links = {child: link for child, link in self._links.items() if link.static}

    def _drop_stalest(self) -> None:
        links = self._links
        del links[min(links, key=lambda child: (links[child].static, links[child].stamps[-1]))]

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while link := self._links.get(frames[-1]):
            if link.parent in frames:
                raise TransformUnavailable(f"the frames above {frame!r} form a loop")
            frames.append(link.parent)
        return frames

    def _why_unconnected(self, target: str, source: str) -> str:
        known = self._links.keys() | {link.parent for link in self._links.values()}
        unknown = [repr(frame) for frame in (target, source) if frame not in known]
        if unknown:
            return f"no transform mentions {' or '.join(unknown)}"
        return f"{target!r} and {source!r} are in separate trees"

    def _chain(self, frames: list[str], stamp: int) -> Array:
        T = np.eye(4)
        for frame in frames:
            T = self._pose_in_parent(frame, stamp) @ T
        return T

    def _pose_in_parent(self, frame: str, stamp: int) -> Array:
        link = self._links[frame]
        first, last = link.stamps[0], link.stamps[-1]
        if not (link.static or first <= stamp <= last):
            raise TransformUnavailable(
                f"the transform from {link.parent!r} to {frame!r} is known only "
                f"from {first / NANOSECONDS:.3f} to {last / NANOSECONDS:.3f} s"
            )
        place = 0 if link.static else bisect_left(link.stamps, stamp)
        after = np.array(link.poses[place])
        if link.static or link.stamps[place] == stamp:
            return pose_matrix(after[:3], after[3:])
        before, start = np.array(link.poses[place - 1]), link.stamps[place - 1]
        share = (stamp - start) / (link.stamps[place] - start)
        turn = quaternion.multiply(quaternion.conjugate(before[3:]), after[3:])
        part = quaternion.from_rotation_vector(share * quaternion.to_rotation_vector(turn))
        translation = before[:3] + share * (after[:3] - before[:3])
        return pose_matrix(translation, quaternion.multiply(before[3:], part))


def warm_up_transforms() -> None:
    """Load the kernels of a lookup before the first image needs them."""
    tree = TransformTree()
    for stamp in (1, 3):
        tree.add("parent", "child", stamp, ORIGIN, NO_TURN)
    tree.lookup("parent", "child", 2)
