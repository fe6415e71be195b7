"""The hand, the table and the depth round the objects, and the grasps that those leave open."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import in_doubt
from mopg_ros.estimator.grasping._arm_error import settings_for
from mopg_ros.estimator.grasping._choice import BoxGrasps, Limits, grasps_of
from mopg_ros.estimator.grasping._contact import Blemishes
from mopg_ros.estimator.grasping._handover import Handover
from mopg_ros.estimator.grasping._ranking import Shortlist, refusal, shortlist_of
from mopg_ros.estimator.grasping._search import Surroundings
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.clearance import (
    DepthMemory,
    DepthView,
    PlacedSolid,
    drawn_view,
    scene_of,
)
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.scene import Backdrop, Vertical
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import Track, Tracker, model_pose
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose, angle_between, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import mean_pose
from mopg_ros.values import GraspEstimate, Picture, of_camera

_AS_DECLARED = "without depth, only the known objects and any support_plane were checked"


class GraspOptions(Protocol):
    """One object's grasps. Mixtures are T_fixed_model."""

    def ranked(
        self, mixture: Mixture, existence: float, dropped: float, settings: EstimatorSettings
    ) -> list[GraspEstimate]:
        """The best, and then others that are feasible."""

    def chance(self, grasp: GraspEstimate, mixture: Mixture, settings: EstimatorSettings) -> float:
        """That one of them succeeds as it is commanded, if the object exists and has that pose."""


@dataclass(eq=False)
class _Plan:
    """The shortlists, and all that they were made from."""

    basis: tuple[object, ...]
    stamp: float
    poses: dict[int, tuple[Pose, Array]]
    """By id: where the object was, and the deviations of that."""
    views: list[DepthView]
    compared: list[DepthView]
    """The latest views, which have been found to show the same."""
    shortlists: dict[int, Shortlist]
    visible: dict[int, float]


class Workspace:
    """Ranking a scene is costly, so it is done again only when something in it has changed."""

    def __init__(self, tracker: Tracker) -> None:
        self.handover, self._tracker = Handover(), tracker
        self.delay = 0.0
        """Seconds by which the present is ahead of the stamps."""
        self.threads = 1
        """Number of threads for the ranking."""
        self._candidates: dict[str, Candidates] = {}
        self._depth = DepthMemory()
        self._plan: _Plan | None = None
        self.vertical = Vertical()
        self.depth_lapse = ""
        """Why the hand's way cannot be checked, as of the last `refresh`; empty if it can."""
        self._examined: Backdrop | None = None
        self._blemishes: WeakKeyDictionary[Track, Blemishes] = WeakKeyDictionary()
        tracker.may_inherit = self.handover.may_inherit

    @property
    def candidates(self) -> dict[str, Candidates]:
        """By model; empty without a gripper."""
        return self._candidates

    @candidates.setter
    def candidates(self, candidates: dict[str, Candidates]) -> None:
        self._candidates, self._plan = candidates, None

    def observe(
        self,
        picture: Picture | None,
        frame: FrameInfo,
        table: Pose | None,
        backdrop: Backdrop | None,
        settings: EstimatorSettings,
    ) -> None:
        """Take in an image that has just been fused, and its camera's latest backdrop."""
        calibrator = self._tracker.calibrator
        camera = calibrator.beliefs[frame.name]
        self.vertical.declare(table, all(each.posed for each in calibrator.latest.values()))
        if self._candidates and backdrop and backdrop is not self._examined:
            tracks = self._tracker.tracks
            if shown := [t for t in tracks if t.confirmed and t.presence.watchers.get(frame.name)]:
                self.vertical.observe(backdrop, shown)
                self._examined = backdrop
        self.handover.notice_moves(self._tracker.tracks)
        if self._candidates and picture and picture.depth is not None and camera.has_usable_depth:
            self._depth.add(picture, frame, camera.likeliest, settings, camera.depth_model)

    def inspect(self, alignments: Collection[Alignment], frame: FrameInfo) -> None:
        """Look for blemishes on the objects in an image that has just been fused."""
        if not self._candidates:
            return
        for track in (t for t in self._tracker.tracks if t.confirmed and t.newest.frame is frame):
            pose = mean_pose(track.newest.measurement.mixture.arrays, 0)
            for each in (a for a in alignments if a.hypothesis.known is track.known):
                if track.known.collides(each.hypothesis.pose[:2], pose):
                    known = self._blemishes.get(track, Blemishes({}))
                    self._blemishes[track] = known.with_image(each, track)
                    break

    def start_again(self) -> None:
        """Without the depth, what it has shown, and the skips."""
        self._depth, self._plan, self.vertical = DepthMemory(), None, Vertical()
        self.handover.unskip(None)

    def skip(self, track: Track, name: str) -> None:
        """One of an object's grasps; with an empty name, all."""
        model = track.known.model
        if own := self._candidates.get(model.name):
            frames = own.frames[own.names == name]
        else:
            named = [
                pose_matrix(g.position, g.orientation) for g in grasps_of(model) if g.name == name
            ]
            frames = np.reshape(named, (-1, 4, 4))
        if name and not len(frames):
            raise InputError(f"{model.name!r} has no grasp named {name!r:.80}")
        self.handover.skip(track, _pose_of(track) @ frames if name else None)

    def refresh(self, now: float, settings: EstimatorSettings) -> None:
        """Call it before `options`."""
        if not self._candidates:
            self.depth_lapse = ""
            return
        tracks = [
            track
            for track in self._tracker.tracks
            if track.confirmed and now - track.last_seen < settings.forget_after
        ]
        stamp = max(
            (frame.stamp for frame in self._tracker.calibrator.latest.values()), default=now
        )
        views, lapse = self._living_views(stamp, now + self.delay, settings)
        self.depth_lapse = "" if settings.only_known_obstacles else lapse
        unchecked = _AS_DECLARED if settings.only_known_obstacles and lapse else ""
        table = self.vertical.table
        basis = (
            {
                (t.id, t.presence.missing, self.handover.is_held(t), self._is_carried_off(t))
                for t in tracks
            },
            (self.handover.changes, unchecked, {view.name for view in views}),
            np.round(np.append(self.vertical.axes, table[1] if table else []), 3).tolist(),
            # A goal may ask for less risk, which changes no shortlist.
            vars(settings) | {"failure_probability": None},
        )
        plan = self._plan
        if plan and plan.basis == basis and stamp - plan.stamp < tuning.PLAN_LIFETIME:
            changes = [view.changes_from(plan.views) for view in views if view not in plan.compared]
            # A new obstacle counts at once. New room can wait a moment, and so can a belief that
            # only wobbles in its place, where the depth would show what comes of that.
            patient = stamp - plan.stamp < tuning.ROOM_DELAY
            is_unchanged = _is_in_place if patient and views else _is_still
            still = all(is_unchanged(track, *plan.poses[track.id]) for track in tracks)
            still = still and not any(
                plan.shortlists[t.id].is_soiled_by(self._blemishes_on(t)) for t in tracks
            )
            if still and not any(filled or (freed and not patient) for filled, freed in changes):
                plan.compared = views
                return
        poses = {track.id: (track.pose, _deviations(track)) for track in tracks}
        ranked = self._rank(tracks, views, unchecked, now, settings)
        self._plan = _Plan(basis, stamp, poses, views, views, *ranked)

    def options(self, track: Track, settings: EstimatorSettings) -> GraspOptions:
        model = track.known.model
        if not self._candidates:
            return BoxGrasps(model, self._limits(track, settings), self.vertical.table)
        if self._plan and track.id in self._plan.shortlists:
            return self._plan.shortlists[track.id]
        detail = in_doubt(track.existence.probability)
        own, up = self._candidates[model.name], self.vertical.axes[:, 2]
        return refusal(model, own, _pose_of(track), up, "unconfirmed", detail)

    def visible(self, track: Track) -> float | None:
        """The share of its outline's area that a camera sees; None without a gripper."""
        return self._plan.visible.get(track.id, 0.0) if self._plan else None

    def _living_views(
        self, stamp: float, now: float, settings: EstimatorSettings
    ) -> tuple[list[DepthView], str]:
        """Those of the cameras whose depth still shows the present. If there are none, all that are
        remembered, and what is wrong."""
        cameras, views = self._tracker.calibrator.beliefs, self._depth.views(stamp, settings)
        lapses = {name: camera.depth_lapse(now, settings) for name, camera in cameras.items()}
        if living := [view for view in views if lapses.get(view.name) == ""]:
            return living, ""
        name = views[0].name if views else next(iter(lapses), "")
        return views, of_camera(
            name, lapses.get(name) or "no depth has come since the hand was set"
        )

    def _blemishes_on(self, track: Track) -> Array:
        return self._blemishes.get(track, Blemishes({})).round(np.array(track.pose[1]))

    def _limits(self, track: Track, settings: EstimatorSettings) -> Limits:
        skipped = partial(self.handover.skipped, track)
        return Limits(settings.pick_region, track.pose[1], skipped)

    def _rank(
        self,
        tracks: Sequence[Track],
        views: list[DepthView],
        unchecked: str,
        now: float,
        settings: EstimatorSettings,
    ) -> tuple[dict[int, Shortlist], dict[int, float]]:
        if not tracks:
            return {}, {}
        axes, placed = self.vertical.axes, [self._placed(track, now, settings) for track in tracks]
        own = [self._candidates[track.known.model.name] for track in tracks]
        reach = own[0].gripper.reach + max(candidates.diameter for candidates in own)
        scene, up = scene_of(placed, views, axes[:, 2], reach), axes[:, 2]
        names = {track.id: f"{track.known.model.name} #{track.id}" for track in tracks}
        table = None if self.vertical.table is None else float(up @ self.vertical.table[1])
        blemishes = {track.id: self._blemishes_on(track) for track in tracks}
        around = Surroundings(scene, axes, table, names, unchecked, blemishes)

        def shortlist(track: Track, solid: PlacedSolid, candidates: Candidates) -> Shortlist:
            model, limits = track.known.model, self._limits(track, settings)
            if not (self.handover.is_held(track) or track.id in scene.gone):
                own_settings = settings_for(track, settings)
                return shortlist_of(model, candidates, solid, around, limits, own_settings)
            gone = "missing", "the depth shows its place to be empty"
            return refusal(model, candidates, solid.T_fixed_model, up, *gone)

        with ThreadPoolExecutor(self.threads) as pool:
            shortlists = dict(zip(names, pool.map(shortlist, tracks, placed, own), strict=True))
        eyes = views or self._drawn_views([each for each in placed if each.id not in scene.gone])
        visible = {each.id: max(each.shares_in(view)[0] for view in eyes) for each in placed}
        return shortlists, visible

    def _placed(self, track: Track, now: float, settings: EstimatorSettings) -> PlacedSolid:
        known, age = track.known, max(now - track.last_seen, 0.0)
        moments = [now, now + settings.grasp_delay][
            : 1 + (settings.intercept and track.belief.moving > 0.5)
        ]
        beliefs = [model_pose(track.mixture_at(moment), known, settings, age) for moment in moments]
        solid = self._candidates[known.model.name].solid
        return PlacedSolid(
            track.id, solid, beliefs, self._is_carried_off(track), track.presence.missing
        )

    def _is_carried_off(self, track: Track) -> bool:
        """One that is held, and that its camera sees, is an obstacle: it may have been dropped."""
        latest = self._tracker.calibrator.latest.get(track.newest.frame.name)
        return self.handover.is_held(track) and not (latest and latest.stamp <= track.last_seen)

    def _drawn_views(self, placed: Sequence[PlacedSolid]) -> list[DepthView]:
        points = np.vstack(
            [np.zeros((0, 3)), *(transformed(p.T_fixed_model, p.solid.points) for p in placed)]
        )
        return [
            drawn_view(frame.camera, pose_matrix(*frame.pose[::-1]), points)
            for frame in self._tracker.calibrator.latest.values()
        ]


def _pose_of(track: Track) -> Array:
    """T_fixed_model in its heaviest mode."""
    turn, centre = track.pose
    return pose_matrix(centre - quaternion.rotate(turn, track.known.centre), turn)


def _deviations(track: Track) -> Array:
    """(2,) of its turn and of its centre, over all axes."""
    variances = track.belief.mixture.arrays[2][0].diagonal().reshape(2, 3).sum(axis=1)
    return np.asarray(np.sqrt(variances) * [2, 1])


def _is_in_place(track: Track, pose: Pose, _: Array) -> bool:
    return math.dist(track.pose[1], pose[1]) <= tuning.STILL


def _is_still(track: Track, pose: Pose, deviations: Array) -> bool:
    """Whether its belief is still near enough to what it was. That of a small object's turn
    wanders by its own deviation from image to image."""
    turned = angle_between(track.pose[0], pose[0]) > max(
        tuning.STILL / track.known.radius, 1.5 * deviations[0]
    )
    widened = abs(_deviations(track)[1] - deviations[1]) > 0.1 * deviations[1] + tuning.STILL / 4
    moved = not _is_in_place(track, pose, deviations) or track.belief.moving > 0.5
    return not (moved or turned or widened)
