"""All objects' shortlists in one scene, and what has happened since that outdates them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._side_job import in_parallel
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._choice import Limits
from mopg_ros.estimator.grasping._ranking import Shortlist, refusal, shortlist_of
from mopg_ros.estimator.grasping._search import Surroundings
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.clearance import DepthView, PlacedSolid, drawn_view, scene_of
from mopg_ros.estimator.grasping.reach import ReachTest, Stance
from mopg_ros.estimator.scene.arm import Figure
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry.poses import Pose, angle_between, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import Bin, ObjectModel


class Target(NamedTuple):
    """An object as it is at one moment."""

    model: ObjectModel
    candidates: Candidates
    placed: PlacedSolid
    limits: Limits
    settings: EstimatorSettings
    blemishes: Array
    is_held: bool
    pose: Pose
    deviations: Array
    """As by `deviations_of`."""


class Situation(NamedTuple):
    """All that a plan is made from. Nothing in it changes, so any thread may read it."""

    stamp: float
    targets: Mapping[int, Target]
    views: list[DepthView]
    frames: Sequence[FrameInfo]
    """Each camera's latest."""
    axes: Array
    table: float | None
    unchecked: str
    """These three as in `Surroundings`."""
    stance: Stance | None
    bin: Bin | None


@dataclass(eq=False)
class Plan:
    situation: Situation
    shortlists: dict[int, Shortlist]
    visible: dict[int, float]
    _compared: Sequence[DepthView] = ()
    _depth_news: tuple[frozenset[int], bool, bool] = (frozenset(), False, False)

    @classmethod
    def of(cls, situation: Situation, threads: int) -> "Plan":
        _, targets, views, frames, axes, table, unchecked, stance, found = situation
        if not targets:
            return cls(situation, {}, {})
        placed, up = [target.placed for target in targets.values()], axes[:, 2]
        own = [target.candidates for target in targets.values()]
        reach = own[0].gripper.reach + max(candidates.diameter for candidates in own)
        scene = scene_of(placed, views, up, reach, found)
        names = {key: f"{target.model.name} #{key}" for key, target in targets.items()}
        blemishes = {key: target.blemishes for key, target in targets.items()}
        arm = ReachTest(stance, scene.obstacles, up, table) if stance else None
        around = Surroundings(scene, axes, table, names, unchecked, blemishes, arm)

        def shortlist(target: Target) -> Shortlist:
            model, candidates, solid, limits, settings, *_ = target
            if not (target.is_held or solid.id in scene.gone):
                return shortlist_of(model, candidates, solid, around, limits, settings)
            gone = "missing", "the depth shows its place to be empty"
            return refusal(model, candidates, solid.T_fixed_model, up, *gone)

        lists = in_parallel(shortlist, targets.values(), threads)
        eyes = views or _drawn_views([each for each in placed if each.id not in scene.gone], frames)
        visible = {each.id: max(each.shares_in(view)[0] for view in eyes) for each in placed}
        return cls(situation, dict(zip(targets, lists, strict=True)), visible)

    def endangered(self, views: Sequence[DepthView], blemishes: Mapping[int, Array]) -> set[int]:
        """The objects whose grasps cannot be trusted: something new is in their way, or on them."""
        soiled = (
            key
            for key, shortlist in self.shortlists.items()
            if key in blemishes and shortlist.is_soiled_by(blemishes[key])
        )
        return {*self._news_in(views)[0], *soiled}

    def is_outdated(
        self, tracks: Sequence[Track], views: Sequence[DepthView], figure: Figure | None, now: float
    ) -> bool:
        """Whether another might offer other grasps. New room and the arm's new posture can wait a
        moment; and so can a belief that only wobbles in its place, where the depth would show what
        comes of that."""
        age, targets = now - self.situation.stamp, self.situation.targets
        _, has_moved_on, has_room = self._news_in(views)
        if age >= tuning.PLAN_LIFETIME or has_moved_on or targets.keys() != {t.id for t in tracks}:
            return True
        patient = age < tuning.ROOM_DELAY
        if has_room and not patient and any(s.is_hindered for s in self.shortlists.values()):
            return True
        stance = None if patient else self.situation.stance
        if (
            stance
            and figure
            and abs(figure.values - stance.figure.values).max() > tuning.ANOTHER_POSTURE
        ):
            return True
        is_unchanged = _is_in_place if patient and views else _is_still
        return not all(is_unchanged(track, targets[track.id]) for track in tracks)

    def _news_in(self, views: Sequence[DepthView]) -> tuple[frozenset[int], bool, bool]:
        """The objects in whose way something has come; whether a camera has moved on; and whether
        space has become free."""
        if list(views) != self._compared:
            earlier = self.situation.views
            changes = [view.changes_from(earlier) for view in views if view not in earlier]
            come = np.vstack([np.zeros((0, 3)), *(change.come for change in changes)])
            blocked = (key for key, own in self.shortlists.items() if own.is_blocked_by(come))
            self._compared, self._depth_news = (
                list(views),
                (
                    frozenset(blocked),
                    any(change.has_moved_on for change in changes),
                    any(change.has_room for change in changes),
                ),
            )
        return self._depth_news


def deviations_of(track: Track) -> Array:
    """(2,) of its turn and of its centre, over all axes."""
    variances = track.belief.mixture.arrays[2][0].diagonal().reshape(2, 3).sum(axis=1)
    return np.asarray(np.sqrt(variances) * [2, 1])


def _drawn_views(placed: Sequence[PlacedSolid], frames: Sequence[FrameInfo]) -> list[DepthView]:
    points = np.vstack(
        [np.zeros((0, 3)), *(transformed(p.T_fixed_model, p.solid.points) for p in placed)]
    )
    return [drawn_view(frame.camera, pose_matrix(*frame.pose[::-1]), points) for frame in frames]


def _is_in_place(track: Track, was: Target) -> bool:
    is_there = track.presence.missing == was.placed.is_missing
    return is_there and math.dist(track.pose[1], was.pose[1]) <= tuning.STILL


def _is_still(track: Track, was: Target) -> bool:
    """Whether its belief is still near enough to what it was. That of a small object's turn
    wanders by its own deviation from image to image."""
    turn, shift = was.deviations
    most = max(tuning.STILL / track.known.radius, 1.5 * turn)
    turned = angle_between(track.pose[0], was.pose[0]) > most
    widened = abs(deviations_of(track)[1] - shift) > 0.1 * shift + tuning.STILL / 4
    return _is_in_place(track, was) and not (turned or widened or track.belief.moving > 0.5)
