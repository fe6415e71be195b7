"""All cameras: where each has been, and what the objects have shown of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mopg_ros._common import Array, InputError, remember
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import JUMPS, FrameInfo, Trajectory, pose_from_matrix
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._camera_belief import CameraBelief
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.geometry.poses import UNMOVED, Pose, chain, inverted
from mopg_ros.values import MAX_CAMERAS, CameraErrors, Features


class OnlineCalibrator:
    def __init__(self, doubts: Mapping[str, Array] | None = None) -> None:
        self.beliefs: dict[str, CameraBelief] = {}
        self.latest: dict[str, FrameInfo] = {}
        self.doubts = doubts or {}
        """The covariance that a calibration file leaves of a camera's errors."""
        self.measured: set[str] = set()
        """The fixed cameras whose poses have no other errors than those."""
        self._trajectories: dict[str, Trajectory] = {}

    def add_pose(self, name: str, stamp: float, T_fixed_camera: Array) -> None:
        self._extend(name, stamp, pose_from_matrix(T_fixed_camera))

    def frame_of(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array | None,
        name: str,
        settings: EstimatorSettings,
        hurried: bool = False,
        slack: tuple[float, float] = (0.0, 0.0),
    ) -> FrameInfo | None:
        """None for an image that is no newer than its camera's last."""
        if not math.isfinite(stamp):
            raise InputError(f"an image's stamp must be finite, not {stamp}")
        if not all(0 <= each < math.inf for each in slack):
            raise InputError(f"a pose's slack must be finite and not negative, not {slack}")
        pose = UNMOVED if T_fixed_camera is None else pose_from_matrix(T_fixed_camera)
        gap = stamp - self.latest[name].stamp if name in self.latest else math.inf
        if gap <= 0:
            return None
        posed, belief = T_fixed_camera is not None, self.beliefs.get(name)
        if belief is None or belief.basis != CameraBelief.basis_of(settings, posed):
            doubts = self.doubts.get(name, CameraErrors().covariance)
            self.beliefs[name] = CameraBelief(settings, posed, doubts)
        trajectory, in_regions = (
            self._extend(name, float(stamp), pose),
            features.searched is not None,
        )
        return FrameInfo(
            float(stamp),
            name,
            features.camera,
            pose,
            posed,
            in_regions,
            trajectory,
            gap,
            hurried,
            slack,
        )

    def as_measured(self, settings: EstimatorSettings) -> EstimatorSettings:
        """Without the declared errors of the cameras' poses, once all have been measured."""
        measured = [own.is_measured or name in self.measured for name, own in self.beliefs.items()]
        return _with_measured_cameras(settings) if measured and all(measured) else settings

    def is_repeat(self, features: Features, frame: FrameInfo) -> bool:
        """Whether an image is its camera's last one again. Either way it becomes the latest."""
        remember(self.latest, frame.name, frame, MAX_CAMERAS)
        return self.beliefs[frame.name].repeats.is_repeat(features, frame)

    def learn(self, frame: FrameInfo, tracks: Sequence[Track], settings: EstimatorSettings) -> None:
        """Once an image's keyframes are in their tracks: notice a bump, and bring the objects that
        it did not show up to what the others have said of the cameras."""
        seen = [track for track in tracks if track.confirmed and track.newest.frame is frame]
        camera = self.beliefs[frame.name]
        if camera.background and camera.background.has_told:
            for track in (each for each in seen if not each.awaits_background):
                track.jump = None
        elif frame.posed and not any(t.awaits_background for t in seen) and _jumped_alike(seen):
            camera.bump(is_certain=False)
            for track in seen:
                track.jump = None
        for track in tracks:
            if track.is_outdated:
                track.reconsider(settings)
        in_use = {*self.latest, *(name for track in tracks for name in track.presence.watchers)}
        for name in self.beliefs.keys() - in_use:
            del self.beliefs[name]

    def _extend(self, name: str, stamp: float, pose: Pose) -> Trajectory:
        trajectory = (self._trajectories.get(name) or Trajectory()).with_pose(stamp, pose)
        remember(self._trajectories, name, trajectory, MAX_CAMERAS)
        return trajectory


@lru_cache(4)
def _with_measured_cameras(settings: EstimatorSettings) -> EstimatorSettings:
    shift, turn = tuning.MEASURED_CAMERA
    return replace(
        settings,
        camera_position_error=min(settings.camera_position_error, shift),
        camera_rotation_error=min(settings.camera_rotation_error, turn),
    )


def _jumped_alike(tracks: list[Track]) -> bool:
    """Whether there are several, all jumped in one image by one rigid motion, and now lie still.
    The jumps are about as long as those between a nudge and a move."""
    jumps = [t.jump for t in tracks if t.jump and t.keyframes[1:] and t.belief.moving < 0.5]
    if not 1 < len(jumps) == len(tracks) or len({jump.stamp for jump in jumps}) > 1:
        return False
    motion, (shortest, longest) = (
        chain(jumps[0].after, inverted(jumps[0].before)),
        (sigmas[1] for _, sigmas in JUMPS),
    )
    steps = np.array([math.dist(jump.before[1], jump.after[1]) for jump in jumps])
    misses = np.array([math.dist(chain(motion, j.before)[1], j.after[1]) for j in jumps])
    return bool(((shortest / 3 < steps) & (steps < longest) & (misses < steps / 2)).all())
