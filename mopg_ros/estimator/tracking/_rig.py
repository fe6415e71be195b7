"""All cameras: where each has been, and what the objects have shown of it."""

import math
from collections.abc import Mapping

import numpy as np

from mopg_ros._common import Array, InputError, remember
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._track import Acquaintance, Track
from mopg_ros.estimator.tracking.causes import CameraBelief, Stint, Window
from mopg_ros.estimator.tracking.views import Exposure, Trajectory, placement_from
from mopg_ros.geometry.placements import UNMOVED, Placement
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import FOCAL, MAX_CAMERAS, CameraErrors, Features


class Rig:
    def __init__(self, doubts: Mapping[str, Array] | None = None) -> None:
        self.beliefs: dict[str, CameraBelief] = {}
        self.latest: dict[str, Exposure] = {}
        self.doubts = doubts or {}
        """The covariance that a calibration file leaves of a camera's errors."""
        self._trajectories: dict[str, Trajectory] = {}
        self._stints: dict[str, list[Stint]] = {}

    def add_pose(self, name: str, stamp: float, T_fixed_camera: Array) -> None:
        self._extend(name, stamp, placement_from(T_fixed_camera))

    def expose(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array | None,
        name: str,
        settings: EstimatorSettings,
    ) -> Exposure | None:
        """None for an image that is no newer than its camera's last."""
        if not math.isfinite(stamp):
            raise InputError(f"an image's stamp must be finite, not {stamp}")
        placement = UNMOVED if T_fixed_camera is None else placement_from(T_fixed_camera)
        if name in self.latest and stamp <= self.latest[name].stamp:
            return None
        posed, belief = T_fixed_camera is not None, self.beliefs.get(name)
        if belief is None or belief.basis != CameraBelief.basis_of(settings, posed):
            doubts = self.doubts.get(name, CameraErrors().covariance)
            self.beliefs[name] = CameraBelief(settings, posed, doubts)
        trajectory = self._extend(name, float(stamp), placement)
        return Exposure(
            float(stamp),
            name,
            features.camera,
            placement,
            posed,
            features.searched is not None,
            trajectory,
        )

    def learn(self, exposure: Exposure, tracks: list[Track], settings: EstimatorSettings) -> None:
        """From the tracks that an image showed; all others' stints still count."""
        name, camera = exposure.name, self.beliefs[exposure.name]
        gap = exposure.stamp - self.latest[name].stamp if name in self.latest else math.inf
        remember(self.latest, name, exposure, MAX_CAMERAS)
        seen = [track for track in tracks if track.confirmed and track.view.exposure is exposure]
        changed, in_turn = False, _take_turns([track.acquaintance(name) for track in seen], gap)
        for track in seen:
            own = track.acquaintance(name)
            if own in in_turn:
                camera.look(track.view, track.suspicion.weight < 0.5, settings)
            own.window.add(track.view, camera, track.semblance, settings, own in in_turn)
            if own.window.jump and own.window.jump[1].view is track.view:
                camera.retire(own.stint.rivals)
                own.stint.restart([])
                changed = True
            if own in in_turn or not own.stint.samples:
                changed |= own.stint.add(track.view, own.window.motion, camera, settings)
        if exposure.posed and _were_bumped([track.acquaintance(name).window for track in seen]):
            camera.bump()
            changed = True
        stints = [t.acquaintances[name].stint for t in tracks if name in t.acquaintances]
        for ended in (stint for stint in self._stints.get(name, []) if stint not in stints):
            camera.retire(ended.rivals)
        self._stints[name] = stints
        doubted = camera.doubt > 0 or any(track.belief.doubt for track in tracks)
        if changed:
            telling = sorted((s for s in stints if s.rivals), key=lambda s: -len(s.samples))
            for stint, met in zip(
                telling, camera.weigh([s.rivals for s in telling if s.rivals]), strict=True
            ):
                stint.conclude(*met)
        recalibrated = changed and (doubted or camera.doubt > 0)
        for track in seen:
            stint = track.acquaintance(name).stint
            focal_error = float(camera.likeliest.mean[FOCAL])
            track.suspicion.update(track.view, stint.semblance, len(stint.samples), focal_error)
        for track in tracks:
            if track in seen or (recalibrated and name in track.cameras):
                track.reconsider(settings, recalibrated)
        self._forget_all_but({*self.latest, *(used for track in tracks for used in track.watchers)})

    def _extend(self, name: str, stamp: float, pose: Placement) -> Trajectory:
        trajectory = (self._trajectories.get(name) or Trajectory()).with_pose(stamp, pose)
        remember(self._trajectories, name, trajectory, MAX_CAMERAS)
        return trajectory

    def _forget_all_but(self, names: set[str]) -> None:
        for name in self.beliefs.keys() - names:
            del self.beliefs[name]
            self._stints.pop(name, None)


def _take_turns(objects: list[Acquaintance], gap: float) -> list[Acquaintance]:
    """Those whose views are studied now, so many seconds after the last image.

    At a video's rate, all would have news in the same image, and hold it up.
    """
    share = gap / tuning.TURN_PERIOD if gap < tuning.VIDEO_GAP else 1.0
    for each in objects:
        each.waited += 1
    chosen = sorted(objects, key=lambda each: -each.waited)[: math.ceil(share * len(objects))]
    for each in chosen:
        each.waited = 0
    return chosen


def _were_bumped(windows: list[Window]) -> bool:
    """Whether several objects, and all in sight, jumped alike in the image before and lie still."""
    jumps = [
        w.jump for w in windows if w.jump and len(w.samples) == 2 and w.samples[0] is w.jump[1]
    ]
    if not 1 < len(jumps) == len(windows) or any(w.motion.weight > 0.5 for w in windows):
        return False
    poses = [[pose_matrix(*sample.placement[::-1]) for sample in jump] for jump in jumps]
    motion = poses[0][1] @ np.linalg.inv(poses[0][0])
    for before, after in poses:
        step = math.dist(before[:3, 3], after[:3, 3])
        miss = math.dist((motion @ before)[:3, 3], after[:3, 3])
        if miss > tuning.ALIKE_JUMPS * step or step > tuning.LONGEST_BUMP:
            return False
    return True
