"""The circumstances of one image."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing._trajectory import Trajectory
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import Pose, angle_between, chain, displacement
from mopg_ros.values import OFFSET

_AT_REST, _VIDEO_GAP = np.zeros(6), 0.085
# Degrees and metres: the most that the settings allow.
_LOOSEST = (10.0, 0.1)


@dataclass(frozen=True, eq=False)
class FrameInfo:
    """When an image was taken, by which camera, and from where it is declared to be."""

    stamp: float
    name: str
    camera: Camera
    pose: Pose
    posed: bool
    """False where the camera defines the fixed frame."""
    regions_only: bool
    """Whether only regions were searched, which the detector does at a lower resolution."""
    trajectory: Trajectory
    gap: float = math.inf
    """Seconds since its camera's last image."""
    hurried: bool = False
    """Whether images have lately been skipped, so that the gap says nothing of their rate."""
    slack: tuple[float, float] = (0.0, 0.0)
    """Sigmas, in radians and metres, that this pose has beyond the declared errors."""

    def loosened(self, settings: EstimatorSettings) -> EstimatorSettings:
        """With the errors of this pose."""
        if not any(self.slack):
            return settings
        turn = math.hypot(settings.camera_rotation_error, math.degrees(self.slack[0]))
        shift = math.hypot(settings.camera_position_error, self.slack[1])
        return replace(
            settings,
            camera_rotation_error=min(turn, _LOOSEST[0]),
            camera_position_error=min(shift, _LOOSEST[1]),
        )

    @property
    def in_video(self) -> bool:
        """Whether images come at a video's rate, so that some work can wait for the next."""
        return self.gap < _VIDEO_GAP or self.hurried

    def declared_at(self, offset: float) -> tuple[Pose, Array]:
        """The camera's pose and twist, were the stamp so late."""
        moving = self.trajectory.at(self.stamp - offset) if self.posed else None
        if moving is None:
            return self.pose, _AT_REST
        return moving if offset else (self.pose, moving[1])

    def corrected(self, errors: Array) -> Pose:
        """Where the camera really was, given its errors."""
        if not errors[: OFFSET + 1].any():
            return self.pose
        return mounted(self.declared_at(float(errors[OFFSET]))[0], errors)

    def step_to(self, other: "FrameInfo", distance: float) -> float:
        """The angle by which the camera has moved round a point so far off, or turned."""
        turn = angle_between(self.pose[0], other.pose[0])
        return max(math.dist(self.pose[1], other.pose[1]) / distance, turn)


@kernel
def mounted(declared: Pose, errors: Array) -> Pose:
    return chain(declared, displacement(errors, 1.0))


def pose_from_matrix(T_fixed_thing: Array, thing: str = "camera") -> Pose:
    pose = np.asarray(T_fixed_thing, float)
    if pose.shape != (4, 4) or not np.isfinite(pose).all():
        raise InputError(f"the {thing}'s pose must be a finite 4x4 matrix")
    return tuple(quaternion.from_matrix(pose[:3, :3]).tolist()), tuple(pose[:3, 3].tolist())
