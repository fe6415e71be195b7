"""An object's estimate as it goes out: its belief, its best grasp, and its flag."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import with_equivalents
from mopg_ros.estimator.grasping._arm_error import settings_for
from mopg_ros.estimator.grasping._flag import Flag
from mopg_ros.estimator.grasping._ranker import UNRANKED, GraspOptions, Ranker
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import (
    Track,
    camera_trouble,
    frozen_camera,
    model_pose,
    useless_depth,
)
from mopg_ros.geometry import quaternion
from mopg_ros.mixture import Mixture
from mopg_ros.values import GraspEstimate, ObjectEstimate

_LEAST_EXISTENCE_SHOWN = 0.02


class _Ranking(NamedTuple):
    """An object's pose and grasps, after what they followed from. That seldom changes."""

    given: tuple[object, ...]
    options: GraspOptions
    mixture: Mixture
    grasps: list[GraspEstimate]


class GraspGate:
    """Remembers each object's flag for as long as the object is tracked."""

    def __init__(self, ranker: Ranker) -> None:
        self._ranker, self._workspace = ranker, ranker.workspace
        self._flags: WeakKeyDictionary[Track, Flag] = WeakKeyDictionary()
        self._rankings: WeakKeyDictionary[Track, _Ranking] = WeakKeyDictionary()

    def update(
        self, tracks: list[Track], now: float, settings: EstimatorSettings
    ) -> list[ObjectEstimate]:
        """The estimates after a new image. Only this counts the flags' rises and falls."""
        return self._estimates(tracks, now, settings, lambda t: self._flags.setdefault(t, Flag()))

    def estimates(
        self, tracks: list[Track], now: float, settings: EstimatorSettings
    ) -> list[ObjectEstimate]:
        return self._estimates(tracks, now, settings, lambda t: copy(self._flags.get(t, Flag())))

    def _estimates(
        self,
        tracks: list[Track],
        now: float,
        settings: EstimatorSettings,
        flag_of: Callable[[Track], Flag],
    ) -> list[ObjectEstimate]:
        self._ranker.refresh(now, settings)
        return [
            self._estimate(track, flag_of(track), now, settings)
            for track in tracks
            if track.existence.probability >= _LEAST_EXISTENCE_SHOWN
            and not track.is_forgotten(now, settings)
        ]

    def _estimate(
        self, track: Track, flag: Flag, now: float, settings: EstimatorSettings
    ) -> ObjectEstimate:
        settings = settings_for(track, settings)
        belief, model, age = track.belief, track.known.model, max(now - track.last_seen, 0.0)
        existence = track.probability
        options = self._ranker.options(track, settings)
        given = track.mixture_at(now), existence, age, settings
        last = self._rankings.get(track)
        if not (last and last.given == given and last.options is options):
            mixture = model_pose(given[0], track.known, settings, age)
            ranked = options.ranked(mixture, existence, belief.dropped, settings)
            last = self._rankings[track] = _Ranking(given, options, mixture, ranked)
        mixture, present = last.mixture, last.grasps
        grasp, *others = flag.steadied(
            _when_it_closes(options, present, track, existence, now, settings)
        )
        grasp = _with_cause(grasp, track)
        if veto := self._veto(track, now, settings):
            grasp = replace(_refused(grasp, *veto), probability=0.0, harm=1.0)
        if not flag.rises(grasp, track, settings) and grasp.feasible:
            grasp = _refused(grasp, "settling", "the probability has only just recovered")
        shown = with_equivalents(self._workspace.as_carried(track, mixture), track.known)
        known = (model.name, track.id, existence, shown, belief.dropped, track.last_seen)
        return ObjectEstimate(
            *known,
            grasp,
            *_velocity(track, mixture),
            _likeness_of(track) if track.impostor.is_likely else "",
            tuple(other for other in others if other.feasible and grasp.feasible),
            self._ranker.visible(track),
        )

    def _veto(
        self, track: Track, now: float, settings: EstimatorSettings
    ) -> tuple[str, str] | None:
        """The first reason for which no belief can vouch for a grasp, with its detail."""
        workspace, age = self._workspace, max(now - track.last_seen, 0.0)
        if workspace.handover.is_held(track):
            return "held", "it is in the hand"
        if track.presence.hidden_at > max(track.last_seen, now - settings.stale_after):
            return "missing", "the arm hides it"
        if frozen := frozen_camera(track):
            return "stale", frozen
        if (unseen := age + workspace.delay) >= settings.stale_after - 1e-6:
            return "stale", f"not seen for {unseen:.1f} s"
        if track.impostor.is_swapped:
            return "unconfirmed", _likeness_of(track)
        if lapse := useless_depth(track) or self._ranker.depth_lapse:
            return "depth", lapse
        if workspace.candidates and workspace.arm and workspace.arm.lapse:
            return "arm", workspace.arm.lapse
        if track.presence.missing:
            return "missing", "not found where it was last seen"
        if workspace.candidates and workspace.vertical.doubt:
            return "up", workspace.vertical.doubt
        if settings.bin_size and not workspace.bin:
            return "bin", "the depth shows no bin of bin_size; most of its rim must be in view"
        if track.awaits_background:
            return "moving", "it has only just moved, or its camera has"
        return UNRANKED if self._ranker.is_endangered(track) else None


def _when_it_closes(
    options: GraspOptions,
    present: list[GraspEstimate],
    track: Track,
    existence: float,
    now: float,
    settings: EstimatorSettings,
) -> list[GraspEstimate]:
    """The flag is about the moment at which the gripper closes."""
    then, dropped = now + settings.grasp_delay, track.belief.dropped
    stamp = then if settings.intercept else now
    if not track.belief.moving or then <= track.last_seen:
        return [replace(grasp, stamp=stamp) for grasp in present]
    later = model_pose(track.mixture_at(then), track.known, settings, max(now - track.last_seen, 0))

    def delayed(grasp: GraspEstimate) -> GraspEstimate:
        chance = existence * (1 - dropped) * options.chance(grasp, later, settings)
        chance = min(chance, grasp.probability)
        # A hand may meet an object that has moved.
        harm, feasible = (
            grasp.harm + grasp.probability - chance,
            chance >= 1 - settings.failure_probability,
        )
        return replace(grasp, probability=chance, harm=harm, feasible=feasible)

    if settings.intercept:
        grasps = options.ranked(later, existence, dropped, settings)
    else:
        grasps = sorted(map(delayed, present), key=lambda grasp: -grasp.probability)
    grasps[0] = _with_motion(grasps[0], present[0], track)
    return [replace(grasp, stamp=stamp) for grasp in grasps]


def _with_motion(grasp: GraspEstimate, present: GraspEstimate, track: Track) -> GraspEstimate:
    """Name the motion, if that is what costs the grasp its flag."""
    blameless = not present.feasible and grasp.probability >= present.probability / 2
    if (motion := track.belief.motion) is None or grasp.feasible or blameless:
        return grasp
    pace = f"{100 * motion.speed:.1f} cm/s and {math.degrees(math.hypot(*motion.twist[:3])):.0f}°/s"
    detail = f"it moves at {pace}" if motion.twist.any() else "it has only just moved"
    if motion.twist.any() and motion.is_erratic:
        detail += ", and not steadily"
    return _refused(grasp, "moving", detail)


def _likeness_of(track: Track) -> str:
    return f"looks like {track.known.model.name}, but {track.impostor.difference}"


def _with_cause(grasp: GraspEstimate, track: Track) -> GraspEstimate:
    """Name the cause behind a wide or split belief, where it is known."""
    hopeless, trouble = camera_trouble(track)
    if track.impostor.difference and (track.impostor.is_likely or grasp.reason == "unconfirmed"):
        return _refused(grasp, "unconfirmed", _likeness_of(track))
    if hopeless:
        return replace(_refused(grasp, "calibration", trouble), probability=0.0, harm=1.0)
    undecided = track.belief.doubt < 0.98 and grasp.reason == "moving"
    if trouble and (grasp.reason in ("uncertain", "ambiguous") or undecided):
        return _refused(grasp, "calibration", trouble)
    return grasp


def _velocity(track: Track, mixture: Mixture) -> tuple[Array, Array]:
    """Of the model's frame, linear first, and its covariance."""
    if (motion := track.belief.motion) is None or track.belief.moving <= 0.5:
        return np.zeros(6), np.zeros((6, 6))
    lever = quaternion.rotate(mixture.tangent_points[0], -track.known.centre)
    to_frame = np.roll(np.eye(6), 3, axis=0)
    to_frame[:3, :3] = np.cross(lever, np.eye(3))
    return to_frame @ motion.twist, to_frame @ motion.covariance @ to_frame.T


def _refused(grasp: GraspEstimate, reason: str, detail: str) -> GraspEstimate:
    return replace(grasp, feasible=False, reason=reason, detail=detail, obstruction=None)
