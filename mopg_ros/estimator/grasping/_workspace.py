"""The hand, the table and the depth round the objects, and the grasps that those leave open."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._side_job import SideJob
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import in_doubt
from mopg_ros.estimator.grasping._arm_error import settings_for
from mopg_ros.estimator.grasping._choice import BoxGrasps, Limits, grasps_of
from mopg_ros.estimator.grasping._contact import Blemishes
from mopg_ros.estimator.grasping._handover import Handover
from mopg_ros.estimator.grasping._plan import Plan, Situation, Target, deviations_of
from mopg_ros.estimator.grasping._ranking import refusal
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.clearance import (
    DepthMemory,
    DepthView,
    PlacedSolid,
)
from mopg_ros.estimator.grasping.reach import Arm, Stance
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.scene import Backdrop, Vertical
from mopg_ros.estimator.scene.arm import Figure
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, pose_from_matrix
from mopg_ros.estimator.tracking import Track, Tracker, model_pose
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import mean_pose
from mopg_ros.values import GraspEstimate, Picture, of_camera

UNRANKED = "settling", "the scene has just changed, and its grasps are being ranked"
_AS_DECLARED = "without depth, only the known objects and any support_plane were checked"


class GraspOptions(Protocol):
    """One object's grasps. Mixtures are T_fixed_model."""

    def ranked(
        self, mixture: Mixture, existence: float, dropped: float, settings: EstimatorSettings
    ) -> list[GraspEstimate]:
        """The best, and then others that are feasible."""

    def chance(self, grasp: GraspEstimate, mixture: Mixture, settings: EstimatorSettings) -> float:
        """That one of them succeeds as it is commanded, if the object exists and has that pose."""


class Workspace:
    """Ranking a scene is costly, so it is done again only when something in it has changed."""

    def __init__(self, tracker: Tracker) -> None:
        self.handover, self._tracker = Handover(), tracker
        self.delay = 0.0
        """Seconds by which the present is ahead of the stamps."""
        self.threads = 1
        """Number of threads for the ranking."""
        self.live = False
        """Whether images come in real time. In a video, the ranking then runs beside them."""
        self._candidates: dict[str, Candidates] = {}
        self._depth = DepthMemory()
        self._terms: tuple[object, ...] = ()
        """What the user and the robot had said when the plan was made."""
        self._forget_plan()
        self.vertical = Vertical()
        self.depth_lapse = ""
        """Why the hand's way cannot be checked, as of the last `refresh`; empty if it can."""
        self._examined: Backdrop | None = None
        self._blemishes: WeakKeyDictionary[Track, Blemishes] = WeakKeyDictionary()
        self.arm: Arm | None = None
        self._gripped: WeakKeyDictionary[Track, Array] = WeakKeyDictionary()
        """T_fixed_grasp of the hand, when each held object was last seen."""
        tracker.may_inherit, tracker.is_hidden = self.handover.may_inherit, self._is_hidden

    @property
    def candidates(self) -> dict[str, Candidates]:
        """By model; empty without a gripper."""
        return self._candidates

    @candidates.setter
    def candidates(self, candidates: dict[str, Candidates]) -> None:
        self._candidates = candidates
        self._forget_plan()

    @property
    def figure(self) -> Figure | None:
        """The robot as it stands, if that is known."""
        return None if self.arm is None or self.arm.lapse else self.arm.figure

    @property
    def stance(self) -> Stance | None:
        """The same for one with a hand, as it last stood."""
        arm = self.arm
        return (
            Stance(arm.manipulator, arm.figure) if arm and arm.manipulator and arm.figure else None
        )

    def hold(self, track: Track) -> None:
        self.handover.hold(track, self._tracker.tracks, self.vertical.axes[:, 2])
        if self.arm and (hand := self.arm.T_fixed_grasp) is not None:
            self._gripped[track] = hand

    def as_carried(self, track: Track, mixture: Mixture) -> Mixture:
        """A belief about an object, moved as the hand that holds it has since it was seen."""
        if (
            not self._is_gripped(track)
            or self.arm is None
            or (hand := self.arm.T_fixed_grasp) is None
        ):
            return mixture
        motion = hand @ np.linalg.inv(self._gripped[track])
        return Mixture.certain(*pose_from_matrix(motion)).compose(mixture)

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
            self._depth.add(
                picture, frame, camera.likeliest, settings, camera.depth_model, self.figure
            )
        for track in [t for t in self._gripped if t.newest.frame is frame and self._is_gripped(t)]:
            self.hold(track)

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
        self._depth, self.vertical = DepthMemory(), Vertical()
        self._forget_plan()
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
            if track.confirmed and not track.is_forgotten(now, settings)
        ]
        frames = list(self._tracker.calibrator.latest.values())
        stamp = max((frame.stamp for frame in frames), default=now)
        views, lapse = self._living_views(stamp, now + self.delay, settings)
        self.depth_lapse = "" if settings.only_known_obstacles else lapse
        unchecked = _AS_DECLARED if settings.only_known_obstacles and lapse else ""
        terms = (
            {(t.id, self._is_carried_off(t)) for t in tracks if self.handover.is_held(t)},
            (self.handover.changes, unchecked, {view.name for view in views}),
            # A goal may ask for less risk, which changes no shortlist.
            vars(settings) | {"failure_probability": None},
        )
        if self._ranker.has_ended:
            self._plan = self._ranker.result(now)
        plan, blemishes = self._plan, {track.id: self._blemishes_on(track) for track in tracks}
        holds = plan is not None and terms == self._terms and self._stands_as(plan.situation)
        if plan and holds:
            self._endangered = plan.endangered(views, blemishes)
            if not (self._endangered or plan.is_outdated(tracks, views, self.figure, stamp)):
                return
        aside = holds and bool(views) and self._may_lag(tracks, frames, settings)
        if aside and not self._ranker.is_free(now):
            return
        targets = {t.id: self._target(t, blemishes[t.id], now, settings) for t in tracks}
        axes, table = self.vertical.axes, self.vertical.table_height
        situation = Situation(stamp, targets, views, frames, axes, table, unchecked, self.stance)
        if aside:
            self._ranker.start(partial(Plan.of, situation, 1), now)
        else:
            self._forget_plan()
            self._plan, self._terms = Plan.of(situation, self.threads), terms

    def catch_up(self) -> None:
        self._ranker.wait()

    def options(self, track: Track, settings: EstimatorSettings) -> GraspOptions:
        model = track.known.model
        if not self._candidates:
            return BoxGrasps(model, self._limits(track, settings), self.vertical.table)
        if self._plan and track.id in self._plan.shortlists:
            return self._plan.shortlists[track.id]
        why = "unconfirmed", in_doubt(track.existence.probability)
        own, up = self._candidates[model.name], self.vertical.axes[:, 2]
        return refusal(model, own, _pose_of(track), up, *(UNRANKED if track.confirmed else why))

    def is_endangered(self, track: Track) -> bool:
        """Whether something has come into the way of its grasps, which are being ranked again."""
        return track.id in self._endangered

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
        return Limits(settings.pick_region, track.pose[1], self.handover.skips_of(track))

    def _forget_plan(self) -> None:
        self._plan: Plan | None = None
        self._ranker: SideJob[Plan] = SideJob("ranking")
        self._endangered: set[int] = set()

    def _stands_as(self, was: Situation) -> bool:
        """Whether up, the table and the robot's root are where they were."""
        table, arm = self.vertical.table_height, self.arm
        figure = arm.figure if arm and arm.manipulator else None
        if (table is None, figure is None) != (was.table is None, was.stance is None):
            return False
        gaps = np.append(self.vertical.axes - was.axes, (table or 0) - (was.table or 0))
        if figure and was.stance:
            gaps = np.append(gaps, figure.poses[0] - was.stance.figure.poses[0])
        return bool(np.abs(gaps).max() < tuning.STILL / 2)

    def _may_lag(
        self, tracks: Sequence[Track], frames: Sequence[FrameInfo], settings: EstimatorSettings
    ) -> bool:
        """Whether a plan may be made beside the following. One for a moving object cannot wait."""
        intercepts = settings.intercept and any(track.belief.moving > 0.5 for track in tracks)
        return self.live and any(frame.in_video for frame in frames) and not intercepts

    def _target(
        self, track: Track, blemishes: Array, now: float, settings: EstimatorSettings
    ) -> Target:
        model = track.known.model
        return Target(
            model,
            self._candidates[model.name],
            self._placed(track, now, settings),
            self._limits(track, settings),
            settings_for(track, settings),
            blemishes,
            self.handover.is_held(track),
            track.pose,
            deviations_of(track),
        )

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

    def _is_gripped(self, track: Track) -> bool:
        return track in self._gripped and track.id in self.handover.held_ids

    def _is_hidden(self, track: Track, frame: FrameInfo) -> bool:
        if self._is_gripped(track) or (figure := self.figure) is None:
            return self._is_gripped(track)
        hidden = figure.hides(track.known.samples_at(track.pose), np.array(frame.pose[1]))
        return bool(hidden.mean() > tuning.HIDDEN_BY_ARM)

    def _is_carried_off(self, track: Track) -> bool:
        """One that is held, and that its camera sees, is an obstacle: it may have been dropped."""
        latest = self._tracker.calibrator.latest.get(track.newest.frame.name)
        return self.handover.is_held(track) and not (latest and latest.stamp <= track.last_seen)


def _pose_of(track: Track) -> Array:
    """T_fixed_model in its heaviest mode."""
    turn, centre = track.pose
    return pose_matrix(centre - quaternion.rotate(turn, track.known.centre), turn)
