"""What the robot has said of the objects: that one is in its hand, and how a pick has ended."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError, remember
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._choice import grasps_of
from mopg_ros.estimator.grasping._skips import Skips, same_place
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import GraspEstimate, ObjectEstimate, Picks

MAX_HELD, _MOST_REMEMBERED = 16, 256
OUTCOMES = ("placed", "missed", "dropped", "not_reached")


class _Held(NamedTuple):
    model: str
    taken_from: Array
    resting: list[Array]
    """The centres of the other copies, when it was taken."""
    up: Array


class _Offer(NamedTuple):
    track: Track
    pose: Pose
    grasps: tuple[GraspEstimate, ...]
    """Best first."""


class Handover:
    """It remembers what was last offered of each object, since the arm may hide an object for
    longer than that is tracked."""

    def __init__(self) -> None:
        self.skips, self.picks = Skips(), Picks()
        self._changes = 0
        self._held: dict[int, _Held] = {}
        self._offers: dict[int, _Offer] = {}
        self._misses: dict[int, GraspEstimate] = {}
        """Since the last pick that took hold, each object's latest."""

    @property
    def misses_are_alike(self) -> bool:
        """Whether the latest picks have missed several objects from one side, beyond all chance."""
        misses = list(self._misses.values())
        own = [m for m in misses if m.approach @ misses[-1].approach > math.cos(tuning.ONE_SIDE)]
        chance = math.prod(1 - miss.probability for miss in own)
        return len(own) >= tuning.MOST_FAILURES and chance < tuning.BEYOND_CHANCE

    @property
    def changes(self) -> int:
        """Counts up whenever what is offered may have changed."""
        return self._changes + self.skips.changes

    @property
    def held_ids(self) -> list[int]:
        return list(self._held)

    def note(self, objects: Sequence[ObjectEstimate], tracks: Sequence[Track]) -> None:
        """What has been published."""
        by_id = {track.id: track for track in tracks}
        for found in (found for found in objects if found.reported and found.id not in self._held):
            old, track = self._offers.get(found.id), by_id[found.id]
            # A hand that comes for an object leaves it without a chance.
            if not (old and old.grasps) or found.grasp.probability > old.grasps[0].probability / 2:
                offer = _Offer(track, track.pose, found.grasps)
                remember(self._offers, found.id, offer, _MOST_REMEMBERED)

    def track_with(self, object_id: int, tracks: Sequence[Track]) -> Track:
        """Among those, or else as it was when it was last offered."""
        for track in [*tracks, *(offer.track for offer in self._offers.values())]:
            if track.id == object_id:
                return track
        raise InputError(f"no object has the id {object_id}")

    def hold(self, track: Track, tracks: Sequence[Track], up: Array) -> None:
        if track.id in self._held:
            return
        if len(self._held) >= MAX_HELD:
            raise InputError(f"{MAX_HELD} objects are held already; release them first")
        copies = [t for t in tracks if t.known is track.known and t.confirmed and t is not track]
        resting = [np.array(copy.pose[1]) for copy in copies if not self.is_held(copy)]
        self._held[track.id] = _Held(track.known.model.name, np.array(track.pose[1]), resting, up)
        self._changes += 1

    def release(self, ids: Collection[int], tracks: Sequence[Track]) -> list[Track]:
        """Returns the tracks that were in the hand, or may have been."""
        carried = [track for track in tracks if self.is_held(track)]
        self._held = {key: held for key, held in self._held.items() if key not in ids}
        self._changes += 1
        return [track for track in carried if not self.is_held(track)]

    def forget(self, model: str | None, object_id: int | None) -> None:
        """The holds, the skips and the offers of that model, of that id, or all."""
        models = {key: offer.track.known.model.name for key, offer in self._offers.items()}
        models |= {key: held.model for key, held in self._held.items()}
        ids = {k for k, name in models.items() if model in (None, name) and object_id in (None, k)}
        self._held = {key: held for key, held in self._held.items() if key not in ids}
        self._offers = {key: offer for key, offer in self._offers.items() if key not in ids}
        self._misses = {}
        self.skips.end({object_id} if object_id else ids if model else None)
        self._changes += 1

    def is_held(self, track: Track) -> bool:
        """Any copy of a held model may be the one in the hand, unless it rests where another did,
        or lay beneath the one that was taken."""
        held = (h for h in self._held.values() if h.model == track.known.model.name)
        return any(not _rests(track, each) for each in held)

    def may_inherit(self, old: Track, heir: Track) -> bool:
        """The copy that a pick uncovers must not get the id of the one in the hand."""
        return (old.id in self._held) == self.is_held(heir)

    def skip(self, track: Track, name: str, candidates: Candidates | None) -> None:
        """One of an object's grasps; with an empty name, all."""
        poses = _poses_named(name, track, track.pose, candidates) if name else None
        self.skips.add(track, track.pose, poses, is_failure=False)

    def suspect(self, object_id: int) -> None:
        """Its best grasp has been tried, and has failed if the object is still there."""
        if (offer := self._offers.get(object_id)) and offer.grasps:
            self.skips.add(
                offer.track, offer.pose, offer.grasps[0].T_fixed_grasp[None], is_failure=True
            )

    def report(self, track: Track, name: str, outcome: str, candidates: Candidates | None) -> None:
        """How the pick by a grasp has ended; with an empty name, by the best that was offered.

        Even one that was placed is noted, since it has failed if the object is still there.
        """
        if outcome not in OUTCOMES:
            raise InputError(f"the outcome must be {', '.join(OUTCOMES)}; not {outcome!r:.80}")
        offer = self._offers.get(track.id, _Offer(track, track.pose, ()))
        tried = next((grasp for grasp in offer.grasps if name in ("", grasp.name)), None)
        name = name or (tried.name if tried else "")
        poses = (
            _poses_named(name, track, offer.pose, candidates)
            if tried is None
            else tried.T_fixed_grasp[None]
        )
        if outcome != "placed" or candidates:
            self.skips.add(track, offer.pose, poses, is_failure=outcome != "not_reached")
        if tried and outcome != "not_reached":
            self.picks = self.picks.with_one(tried.probability, outcome == "placed")
            self._misses = self._misses if outcome == "missed" else {}
            if outcome == "missed":
                remember(self._misses, track.id, tried, _MOST_REMEMBERED)
        remember(self._offers, track.id, offer._replace(grasps=()), _MOST_REMEMBERED)
        # Each keeps a whole track alive, and a client seldom speaks of an earlier pick again.
        for key in [key for key, own in self._offers.items() if not own.grasps][:-MAX_HELD]:
            del self._offers[key]


def _poses_named(name: str, track: Track, pose: Pose, candidates: Candidates | None) -> Array:
    """(N, 4, 4) T_fixed_grasp of the grasps with that name, for an object at a pose."""
    model, (turn, centre) = track.known.model, pose
    if candidates:
        frames = candidates.frames[candidates.names == name]
    else:
        named = [pose_matrix(g.position, g.orientation) for g in grasps_of(model) if g.name == name]
        frames = np.reshape(named, (-1, 4, 4))
    if name and not len(frames):
        raise InputError(f"{model.name!r} has no grasp named {name!r:.80}")
    return np.asarray(
        pose_matrix(centre - quaternion.rotate(turn, track.known.centre), turn) @ frames
    )


def _rests(track: Track, held: _Held) -> bool:
    centre, near = np.array(track.pose[1]), same_place(track)
    drop, distance = (held.taken_from - centre) @ held.up, math.dist(centre, held.taken_from)
    beneath = drop > near and distance < track.known.model.diameter
    return beneath or any(math.dist(centre, place) < near for place in held.resting)
