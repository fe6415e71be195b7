"""What the robot has said of the objects: that one is in its hand, or is not to be offered.

Both go by place as well as by id, since an object that is carried off or lost from sight may be
found again under another id.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry.poses import Pose, angle_between

MAX_HELD, MAX_SKIPPED = 16, 256


class _Held(NamedTuple):
    model: str
    taken_from: Array
    resting: list[Array]
    """The centres of the other copies, when it was taken."""
    up: Array


class _Skipped(NamedTuple):
    id: int
    model: str
    pose: Pose
    poses: Array | None
    """(N, 4, 4) T_fixed_grasp; None for all of its grasps."""


class Handover:
    def __init__(self) -> None:
        self.changes = 0
        """Counts up whenever what is offered may have changed."""
        self._held: dict[int, _Held] = {}
        self._skipped: deque[_Skipped] = deque(maxlen=MAX_SKIPPED)

    @property
    def held_ids(self) -> list[int]:
        return list(self._held)

    def hold(self, track: Track, tracks: Sequence[Track], up: Array) -> None:
        if track.id in self._held:
            return
        if len(self._held) >= MAX_HELD:
            raise InputError(f"{MAX_HELD} objects are held already; release them first")
        copies = [t for t in tracks if t.known is track.known and t.confirmed and t is not track]
        resting = [np.array(copy.pose[1]) for copy in copies if not self.is_held(copy)]
        self._held[track.id] = _Held(track.known.model.name, np.array(track.pose[1]), resting, up)
        self.unskip({track.id})

    def release(self, ids: Collection[int], tracks: Sequence[Track]) -> list[Track]:
        """Returns the tracks that were in the hand, or may have been."""
        carried = [track for track in tracks if self.is_held(track)]
        self._held = {key: held for key, held in self._held.items() if key not in ids}
        self.changes += 1
        return [track for track in carried if not self.is_held(track)]

    def end_holds(self, model: str | None, object_id: int | None) -> None:
        """Those of that model, that of that id, or all."""
        self._held = {
            key: held
            for key, held in self._held.items()
            if model not in (None, held.model) or object_id not in (None, key)
        }
        self.changes += 1

    def is_held(self, track: Track) -> bool:
        """Any copy of a held model may be the one in the hand, unless it rests where another did,
        or lay beneath the one that was taken."""
        held = (h for h in self._held.values() if h.model == track.known.model.name)
        return any(not _rests(track, each) for each in held)

    def may_inherit(self, old: Track, heir: Track) -> bool:
        """The copy that a pick uncovers must not get the id of the one in the hand."""
        return (old.id in self._held) == self.is_held(heir)

    def skip(self, track: Track, poses: Array | None) -> None:
        self._skipped.append(_Skipped(track.id, track.known.model.name, track.pose, poses))
        self.changes += 1

    def unskip(self, ids: Collection[int] | None) -> None:
        """Offer those objects again; with None, all."""
        kept = [entry for entry in self._skipped if ids is not None and entry.id not in ids]
        self._skipped = deque(kept, MAX_SKIPPED)
        self.changes += 1

    def notice_moves(self, tracks: Sequence[Track]) -> None:
        by_id = {track.id: track for track in tracks}
        if moved := {s.id for s in self._skipped if s.id in by_id and not _is_at(by_id[s.id], s)}:
            self.unskip(moved)

    def skips_of(self, track: Track) -> Callable[[Array], Array]:
        """A test (C,) of whether each T_fixed_grasp of an object is skipped, or much like one that
        is."""
        entries = [entry for entry in self._skipped if _is_at(track, entry)]

        def skipped(poses: Array) -> Array:
            found = np.zeros(len(poses), bool)
            for entry in entries:
                found |= entry.poses is None or alike(poses, entry.poses).any(axis=1)
            return found

        return skipped


def alike(poses: Array, others: Array, closing: bool = True) -> Array:
    """(C, D) whether two T_fixed_grasp are much the same grasp. A cup has no `closing` axis."""
    gaps = np.linalg.norm(poses[:, None, :3, 3] - others[:, :3, 3], axis=2)
    approach, across = (poses[:, :3, axis] @ others[:, :3, axis].T for axis in (2, 0))
    turned = np.minimum(approach, np.abs(across)) if closing else approach
    return np.asarray((gaps < tuning.ALIKE_SHIFT) & (turned > math.cos(tuning.ALIKE_TURN)))


def _rests(track: Track, held: _Held) -> bool:
    centre, model = np.array(track.pose[1]), track.known.model
    near = min(tuning.ALIKE_SHIFT, model.diameter / 8)
    drop, distance = (held.taken_from - centre) @ held.up, math.dist(centre, held.taken_from)
    beneath = drop > near and distance < model.diameter
    return beneath or any(math.dist(centre, place) < near for place in held.resting)


def _is_at(track: Track, skipped: _Skipped) -> bool:
    (turn, centre), model = track.pose, track.known.model
    # A plain object may be found again in any of the poses that look the same.
    turned = not model.own_symmetries and angle_between(turn, skipped.pose[0]) > tuning.ALIKE_TURN
    near = math.dist(centre, skipped.pose[1]) < min(tuning.ALIKE_SHIFT, model.diameter / 8)
    return model.name == skipped.model and near and not turned
