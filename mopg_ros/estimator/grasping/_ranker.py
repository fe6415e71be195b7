"""The objects' shortlists over time. Ranking a scene is costly, so it is done again only when
something in it has changed."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from mopg_ros._common import Array
from mopg_ros._side_job import SideJob
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import in_doubt
from mopg_ros.estimator.grasping._arm_error import settings_for
from mopg_ros.estimator.grasping._choice import BoxGrasps, Limits
from mopg_ros.estimator.grasping._contact import Blemishes
from mopg_ros.estimator.grasping._plan import Plan, Situation, Target, deviations_of
from mopg_ros.estimator.grasping._ranking import refusal
from mopg_ros.estimator.grasping._workspace import Workspace
from mopg_ros.estimator.grasping.clearance import (
    PlacedSolid,
)
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import Track, Tracker, model_pose
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import mean_pose
from mopg_ros.values import GraspEstimate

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


class Ranker:
    def __init__(self, tracker: Tracker, workspace: Workspace) -> None:
        self._tracker, self.workspace, self._handover = tracker, workspace, workspace.handover
        self.threads = 1
        """Number of threads for the ranking."""
        self.live = False
        """Whether images come in real time. In a video, the ranking then runs beside them."""
        self.depth_lapse = ""
        """Why the hand's way cannot be checked, as of the last `refresh`; empty if it can."""
        self._terms: tuple[object, ...] = ()
        """What the user and the robot had said when the plan was made."""
        self._blemishes: WeakKeyDictionary[Track, Blemishes] = WeakKeyDictionary()
        self._plan: Plan | None = None
        self._job: SideJob[Plan] = SideJob("ranking")
        self._endangered: set[int] = set()

    def inspect(self, alignments: Collection[Alignment], frame: FrameInfo) -> None:
        """Look for blemishes on the objects in an image that has just been fused."""
        if not self.workspace.candidates:
            return
        for track in (t for t in self._tracker.tracks if t.confirmed and t.newest.frame is frame):
            pose = mean_pose(track.newest.measurement.mixture.arrays, 0)
            for each in (a for a in alignments if a.hypothesis.known is track.known):
                if track.known.collides(each.hypothesis.pose[:2], pose):
                    known = self._blemishes.get(track, Blemishes({}))
                    self._blemishes[track] = known.with_image(each, track)
                    break

    def refresh(self, now: float, settings: EstimatorSettings) -> None:
        """Call it before `options`."""
        if not self.workspace.candidates:
            self.depth_lapse = ""
            return
        tracks = [
            track
            for track in self._tracker.tracks
            if track.confirmed and not track.is_forgotten(now, settings)
        ]
        frames = list(self._tracker.calibrator.latest.values())
        stamp = max((frame.stamp for frame in frames), default=now)
        views, lapse = self.workspace.living_views(stamp, now, settings)
        self.depth_lapse = "" if settings.only_known_obstacles else lapse
        unchecked = _AS_DECLARED if settings.only_known_obstacles and lapse else ""
        terms = (
            {(t.id, self._is_carried_off(t)) for t in tracks if self._handover.is_held(t)},
            (self.workspace.changes, self.workspace.bin, unchecked, {view.name for view in views}),
            # A goal may ask for less risk, which changes no shortlist.
            vars(settings) | {"failure_probability": None},
        )
        if self._job.has_ended:
            self._plan = self._job.result(now)
        plan, blemishes = self._plan, {track.id: self._blemishes_on(track) for track in tracks}
        holds = plan is not None and terms == self._terms and self._stands_as(plan.situation)
        if plan and holds:
            self._endangered = plan.endangered(views, blemishes)
            if not (
                self._endangered or plan.is_outdated(tracks, views, self.workspace.figure, stamp)
            ):
                return
        aside = holds and bool(views) and self._may_lag(tracks, frames, settings)
        if aside and not self._job.is_free(now):
            return
        targets = {t.id: self._target(t, blemishes[t.id], now, settings) for t in tracks}
        axes, table = self.workspace.vertical.axes, self.workspace.vertical.table_height
        situation = Situation(
            stamp,
            targets,
            views,
            frames,
            axes,
            table,
            unchecked,
            self.workspace.stance,
            self.workspace.bin,
        )
        if aside:
            self._job.start(partial(Plan.of, situation, 1), now)
        else:
            self._forget_plan()
            self._plan, self._terms = Plan.of(situation, self.threads), terms

    def catch_up(self) -> None:
        self._job.wait()

    def options(self, track: Track, settings: EstimatorSettings) -> GraspOptions:
        model = track.known.model
        if not self.workspace.candidates:
            return BoxGrasps(model, self._limits(track, settings), self.workspace.vertical.table)
        if self._plan and track.id in self._plan.shortlists:
            return self._plan.shortlists[track.id]
        why = "unconfirmed", in_doubt(track.existence.probability)
        own, up = self.workspace.candidates[model.name], self.workspace.vertical.axes[:, 2]
        return refusal(model, own, _pose_of(track), up, *(UNRANKED if track.confirmed else why))

    def is_endangered(self, track: Track) -> bool:
        """Whether something has come into the way of its grasps, which are being ranked again."""
        return track.id in self._endangered

    def visible(self, track: Track) -> float | None:
        """The share of its outline's area that a camera sees; None without a gripper."""
        return self._plan.visible.get(track.id, 0.0) if self._plan else None

    def _blemishes_on(self, track: Track) -> Array:
        return self._blemishes.get(track, Blemishes({})).round(np.array(track.pose[1]))

    def _limits(self, track: Track, settings: EstimatorSettings) -> Limits:
        skipped = self._handover.skips.of(track)
        return Limits(settings.pick_region, track.pose[1], skipped, self.workspace.bin)

    def _forget_plan(self) -> None:
        self._plan, self._job, self._endangered = None, SideJob("ranking"), set()

    def _stands_as(self, was: Situation) -> bool:
        """Whether up, the table and the robot's root are where they were."""
        table, arm = self.workspace.vertical.table_height, self.workspace.arm
        figure = arm.figure if arm and arm.manipulator else None
        if (table is None, figure is None) != (was.table is None, was.stance is None):
            return False
        gaps = np.append(self.workspace.vertical.axes - was.axes, (table or 0) - (was.table or 0))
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
            self.workspace.candidates[model.name],
            self._placed(track, now, settings),
            self._limits(track, settings),
            settings_for(track, settings),
            blemishes,
            self._handover.is_held(track),
            track.pose,
            deviations_of(track),
        )

    def _placed(self, track: Track, now: float, settings: EstimatorSettings) -> PlacedSolid:
        known, age = track.known, max(now - track.last_seen, 0.0)
        moments = [now, now + settings.grasp_delay][
            : 1 + (settings.intercept and track.belief.moving > 0.5)
        ]
        beliefs = [model_pose(track.mixture_at(moment), known, settings, age) for moment in moments]
        solid = self.workspace.candidates[known.model.name].solid
        return PlacedSolid(
            track.id, solid, beliefs, self._is_carried_off(track), track.presence.missing
        )

    def _is_carried_off(self, track: Track) -> bool:
        """One that is held, and that its camera sees, is an obstacle: it may have been dropped."""
        latest = self._tracker.calibrator.latest.get(track.newest.frame.name)
        return self._handover.is_held(track) and not (latest and latest.stamp <= track.last_seen)


def _pose_of(track: Track) -> Array:
    """T_fixed_model in its heaviest mode."""
    turn, centre = track.pose
    return pose_matrix(centre - quaternion.rotate(turn, track.known.centre), turn)
