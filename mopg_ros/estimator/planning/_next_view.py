"""One goal from its start to its end: look, judge, and choose where to look again."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import GraspGate, Ranker
from mopg_ros.estimator.planning import _tuning as tuning
from mopg_ros.estimator.planning._forecast import Forecast, pose_of
from mopg_ros.estimator.planning._prospects import (
    chances_to_find,
    chances_to_reveal,
    chances_unhidden,
)
from mopg_ros.estimator.planning._verdict import BEYOND_HELP, Verdict
from mopg_ros.estimator.planning._viewpoints import poses_facing
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, pose_from_matrix
from mopg_ros.estimator.tracking import Track, Tracker
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import Goal, ObjectEstimate, Progress, ViewLimits, of_camera, ranked_grasps

_UNTRIED = "the camera may be off in a way that its views have not yet ruled out"
_STATIONARY = (
    "the camera has not moved to any view that was asked for; for one that is fixed, "
    "leave the goal's limits empty"
)
_MOST_REMEMBERED = 200


class NextViewPlanner:
    """It only reads the beliefs, so ending it loses nothing."""

    def __init__(
        self,
        goal: Goal,
        tracker: Tracker,
        ranker: Ranker,
        settings: Callable[[], EstimatorSettings],
        is_searching: Callable[[], bool],
    ) -> None:
        """`settings` gives the present ones, which may change while a goal waits. `is_searching`
        says whether an image may yet yield objects."""
        self.goal, self._tracker, self._ranker = goal, tracker, ranker
        self._verdict, self._is_searching = Verdict(goal, ranker.workspace), is_searching
        self._present_settings, self._settings = settings, _for_goal(settings(), goal)
        self._gate, self._camera = GraspGate(ranker), goal.camera
        self._heard = dict(tracker.calibrator.latest)
        self.since = -math.inf
        """The stamp of the goal. An image that was taken before may show what has changed since."""
        self._started_at: float | None = None
        self._heard_at = 0.0
        self._held: Array | None = None
        """The camera's rotation in the first image."""
        self._halt: tuple[FrameInfo, float] | None = None
        """Where the camera stands, and since when."""
        self._in_vain: deque[Array] = deque(maxlen=_MOST_REMEMBERED)
        self._searching = True
        self._first: FrameInfo | None = None
        """The camera's first image, for as long as it has not moved from there."""
        self._ignored_offers = 0
        self.progress = Progress("", "no image that was taken after the goal has come yet")

    def advance(self, now: float, patience: float = math.inf) -> Progress:
        """Call it after each image, and while none come. `now` is in seconds on any clock, and a
        camera has fallen silent after `patience`."""
        if self.progress.outcome:
            return self.progress
        if self._started_at is None:
            self._started_at = self._heard_at = now
        if frame := self._news():
            self._heard_at = now
            if frame.stamp >= self.since:
                self.progress = self._after(frame, now)
        if self.progress.outcome:
            return self.progress
        silence, waited = now - self._heard_at, now - self._started_at
        if silence > patience:
            return self.end(
                "silent", of_camera(self._camera or "", f"no image for {silence:.0f} s")
            )
        overdue = waited >= self.goal.timeout
        if self._first and self._ignored_offers >= (1 if overdue else tuning.IGNORED_OFFERS):
            return self.end("stationary", of_camera(self._camera or "", _STATIONARY))
        if overdue:
            return self.end("timeout", f"after {waited:.0f} s, {self.progress.detail}")
        return self.progress

    def end(self, outcome: str, detail: str) -> Progress:
        if outcome != self.progress.outcome:
            self.progress = Progress(outcome, detail, self.progress.object)
        self.progress = replace(self.progress, detail=detail)
        return self.progress

    def _news(self) -> FrameInfo | None:
        """The newest image that has come since the last call."""
        latest = self._tracker.calibrator.latest
        fresh = [new for name, new in latest.items() if new is not self._heard.get(name)]
        self._heard = dict(latest)
        if self._camera is None and fresh and self.goal.limits:
            self._camera = fresh[-1].name
        return next((new for new in reversed(fresh) if self._camera in (None, new.name)), None)

    def _after(self, frame: FrameInfo, now: float) -> Progress:
        self._settings = _for_goal(self._present_settings(), self.goal)
        limits, camera = self.goal.limits, self._tracker.calibrator.beliefs[frame.name]
        judged = self._judged_at(max(each.stamp for each in self._heard.values()))
        copies = [(track, found) for track, found in judged if self._would_do(found)]
        track, best = max(copies, key=_promise, default=(None, None))
        if best and best.grasp.feasible:
            grasps = ranked_grasps(estimate for _, estimate in copies)
            # Without a gripper the list goes by age, and the goal's object by probability.
            grasps.sort(key=lambda pair: -pair[1].probability)
            return Progress("found", best.grasp.unchecked, grasps[0][0], grasps=tuple(grasps))
        if camera.unmendable:
            return Progress("calibration", of_camera(frame.name, camera.problem()), best)
        objects = [found for _, found in judged]
        if verdict := self._verdict.after(frame, objects, self._is_searching(), self._settings):
            return verdict
        detail = self._verdict.lack or (
            best.grasp.detail
            if best
            else f"{self.goal.subject} has not been seen"
            if self.goal.models
            else "no object has been seen"
        )
        if limits is None:
            return Progress("", detail, best)
        if not frame.posed:
            return Progress("invalid", "a camera that moves needs a fixed_frame", best)
        track = track if best and best.reported else None
        if self._needs_another_view(frame, limits, now) or (track and self._searching):
            if not (track and track.last_seen >= frame.stamp) or (
                best and best.grasp.unseen is not None
            ):
                self._in_vain.append(pose_of(frame))
            self._searching = track is None
            return Progress("", detail, best, *self._choose(frame, track, best, limits))
        return replace(self.progress, detail=detail, object=best)

    def _judged_at(self, stamp: float) -> list[tuple[Track, ObjectEstimate]]:
        return [(t, found) for t in self._tracker.tracks for found in self._judged(t, stamp)]

    def _would_do(self, found: ObjectEstimate) -> bool:
        is_wanted = found.model in self.goal.models or not self.goal.models
        return is_wanted and found.grasp.reason != "held"

    def _judged(self, track: Track, stamp: float) -> list[ObjectEstimate]:
        plain = self._gate.update([track], stamp, self._settings)
        if not (plain and self.goal.limits and self._would_do(plain[0])):
            return plain
        wary = self._gate.estimates([track.warily(self._settings)], stamp, self._settings)[0]
        if plain[0].grasp.feasible and not wary.grasp.feasible:
            wary = replace(wary, grasp=replace(wary.grasp, reason="calibration", detail=_UNTRIED))
        return [wary]

    def _needs_another_view(self, frame: FrameInfo, limits: ViewLimits, now: float) -> bool:
        """The view on offer stays until the camera is there, or does not go."""

        def is_at(pose: Pose) -> bool:
            step = frame.step_to(replace(frame, pose=pose), limits.min_range)
            return step < tuning.ARRIVED

        if self._halt is None:
            self._first = frame
        elif self._first and not is_at(self._first.pose):
            self._first = None
        if self._halt is None or not is_at(self._halt[0].pose):
            self._halt = frame, now
        if (offer := self.progress.next_view) is None or is_at(pose_from_matrix(offer)):
            return True
        if now - self._halt[1] > tuning.PATIENCE:
            self._in_vain.append(offer)
            self._halt, self._ignored_offers = (frame, now), self._ignored_offers + 1
            return True
        return False

    def _within_reach(self, poses: Array, frame: FrameInfo) -> Array:
        """Those (N, 4, 4) to which the arm can take a camera on its hand; or the present one."""
        if (stance := self._ranker.workspace.stance) is None:
            return poses
        here, hand = pose_of(frame), stance.arm.T_fixed_grasp(stance.figure)
        if math.dist(here[:3, 3], hand[:3, 3]) > stance.arm.gripper.reach:
            return poses
        reachable = poses[stance.can_carry(here, poses)]
        return reachable if len(reachable) else here[None]

    def _choose(
        self,
        frame: FrameInfo,
        track: Track | None,
        best: ObjectEstimate | None,
        limits: ViewLimits,
    ) -> tuple[Array, float]:
        """The pose that is expected to raise the grasp's chance most, and that chance."""
        if self._held is None:
            self._held = pose_of(frame)[:3, :3]
        in_vain, tracks = np.reshape([*self._in_vain], (-1, 4, 4)), self._tracker.tracks
        if not (track and best):
            poses = self._within_reach(poses_facing(limits.centre, limits, self._held), frame)
            chances = chances_to_find(poses, in_vain, limits, frame.camera)
            return poses[chances.argmax()], 0.0
        camera = self._tracker.calibrator.beliefs[frame.name]
        poses = self._within_reach(poses_facing(np.array(track.pose[1]), limits, self._held), frame)
        others = [other for other in tracks if other.confirmed and other is not track]
        if best.grasp.unseen is not None:
            chances = chances_to_reveal(poses, best.grasp, frame.camera)
            chances *= chances_unhidden(poses, track, others, in_vain)
            return poses[chances.argmax()], max(float(chances.max()), best.grasp.probability)
        options = self._ranker.options(track, self._settings)
        chance = partial(options.chance, best.grasp, settings=self._settings)
        forecast = Forecast(track, chance, frame.camera, camera, self._settings)
        sight = forecast.chances_to_see(poses) * chances_unhidden(poses, track, others, in_vain)
        rows = np.argsort(-sight * forecast.promise(poses))[: tuning.FORECASTS]
        now, then = best.grasp.probability, forecast.probabilities(poses[rows])
        # Against the worst forecast, since the small model and the belief differ by a constant.
        k = np.argmax(sight[rows] * (then - min(now, then.min()) + 1e-9))
        return poses[rows[k]], float(now + sight[rows[k]] * max(then[k] - now, 0.0))


def _for_goal(settings: EstimatorSettings, goal: Goal) -> EstimatorSettings:
    allowed = goal.failure_probability
    return settings if allowed is None else replace(settings, failure_probability=allowed)


def _promise(copy: tuple[Track, ObjectEstimate]) -> tuple[bool, bool, bool, float]:
    """An object that another view can help comes before one that is out of reach."""
    grasp = copy[1].grasp
    helped = grasp.unseen is not None or grasp.reason not in (*BEYOND_HELP, "depth", "arm")
    return grasp.feasible, copy[1].reported, helped, grasp.probability
