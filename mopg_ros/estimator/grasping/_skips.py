"""Grasps and objects that are not to be offered: by the robot's word, or since picks have failed.

They go by place as well as by id, since an object that is lost from sight or let go may be found
again under another id. Each ends with its object.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry.poses import Pose, angle_between
from mopg_ros.geometry.transform_tree import pose_matrix

MAX_SKIPPED = 256
_AS_TOLD = "it was skipped, and has not moved since"


@dataclass(eq=False)
class _Entry:
    id: int
    model: str
    pose: Pose
    poses: Array | None
    """(N, 4, 4) T_fixed_grasp; None for all of its grasps."""
    is_failure: bool
    """That of a pick, which stays with the object when that moves."""
    found_at: float | None = None
    """When an image last had an object there."""


class Skipped(NamedTuple):
    """Of one object."""

    poses: Array = np.zeros((0, 4, 4))
    is_all: bool = False
    detail: str = _AS_TOLD

    def among(self, poses: Array, closing: bool) -> Array:
        """(C,) whether each T_fixed_grasp is skipped, or much like one that is."""
        return np.asarray(alike(poses, self.poses, closing).any(axis=1) | self.is_all)


class Skips:
    def __init__(self) -> None:
        self.changes = 0
        """Counts up whenever what is offered may have changed."""
        self._entries: deque[_Entry] = deque(maxlen=MAX_SKIPPED)

    def add(self, track: Track, pose: Pose, poses: Array | None, is_failure: bool) -> None:
        """Some T_fixed_grasp, or with None all, of an object at that pose."""
        self._entries.append(_Entry(track.id, track.known.model.name, pose, poses, is_failure))
        self.changes += 1

    def end(self, ids: Collection[int] | None) -> None:
        """Offer those objects again; with None, all."""
        self._keep([entry for entry in self._entries if ids is not None and entry.id not in ids])

    def of(self, track: Track) -> Skipped:
        entries = [entry for entry in self._entries if _is_at(track, entry)]
        poses = np.concatenate(
            [Skipped().poses, *(e.poses for e in entries if e.poses is not None)]
        )
        if any(entry.poses is None for entry in entries):
            return Skipped(poses, True)
        if failures := sum(entry.is_failure for entry in entries):
            detail = f"it is set aside, since {failures} pick{'s' * (failures > 1)} of it failed"
            return Skipped(poses, failures >= tuning.MOST_FAILURES, detail)
        return Skipped(poses)

    def follow(
        self,
        tracks: Sequence[Track],
        is_free: Callable[[Array], Array],
        now: float,
        patience: float,
    ) -> None:
        """After an image. An entry ends when the depth shows its place to be free, or no object has
        been there for so many seconds. `tracks` are those that may be there, held ones included."""
        kept, by_id = [], {track.id: track for track in tracks}
        for entry in self._entries:
            owner = by_id.get(entry.id) or next((t for t in tracks if _is_at(t, entry)), None)
            if owner is None:
                entry.found_at = now if entry.found_at is None else entry.found_at
                if now - entry.found_at < patience and not is_free(np.array([entry.pose[1]]))[0]:
                    kept.append(entry)
            elif (is_there := _is_at(owner, entry)) or entry.is_failure:
                entry.id, entry.found_at = owner.id, None
                kept.append(entry if is_there else _moved(entry, owner.pose))
        self._keep(kept)

    def _keep(self, entries: list[_Entry]) -> None:
        self.changes += entries != list(self._entries)
        self._entries = deque(entries, MAX_SKIPPED)


def alike(poses: Array, others: Array, closing: bool = True) -> Array:
    """(C, D) whether two T_fixed_grasp are much the same grasp. A cup has no `closing` axis."""
    gaps = np.linalg.norm(poses[:, None, :3, 3] - others[:, :3, 3], axis=2)
    approach, across = (poses[:, :3, axis] @ others[:, :3, axis].T for axis in (2, 0))
    turned = np.minimum(approach, np.abs(across)) if closing else approach
    return np.asarray((gaps < tuning.ALIKE_SHIFT) & (turned > math.cos(tuning.ALIKE_TURN)))


def same_place(track: Track) -> float:
    """Metres within which an object has not moved."""
    return min(tuning.ALIKE_SHIFT, track.known.model.diameter / 8)


def _is_at(track: Track, entry: _Entry) -> bool:
    (turn, centre), model = track.pose, track.known.model
    # A plain object may be found again in any of the poses that look the same.
    turned = not model.own_symmetries and angle_between(turn, entry.pose[0]) > tuning.ALIKE_TURN
    near = math.dist(centre, entry.pose[1]) < same_place(track)
    return model.name == entry.model and near and not turned


def _moved(entry: _Entry, pose: Pose) -> _Entry:
    motion = pose_matrix(*pose[::-1]) @ np.linalg.inv(pose_matrix(*entry.pose[::-1]))
    poses = None if entry.poses is None else motion @ entry.poses
    return _Entry(entry.id, entry.model, pose, poses, entry.is_failure)
