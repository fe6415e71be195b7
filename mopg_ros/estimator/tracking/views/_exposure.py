"""The circumstances of one image."""

import math
from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.estimator.tracking.views import _tuning as tuning
from mopg_ros.estimator.tracking.views._trajectory import Trajectory
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.placements import Placement, angle_between, chain, displacement
from mopg_ros.values import OFFSET

_AT_REST = np.zeros(6)


@dataclass(frozen=True, eq=False)
class Exposure:
    """When an image was taken, by which camera, and from where it is declared to be."""

    stamp: float
    name: str
    camera: Camera
    placement: Placement
    posed: bool
    """False where the camera defines the fixed frame."""
    cursory: bool
    """Whether only regions were searched, which the detector does at a lower resolution."""
    trajectory: Trajectory
    gap: float = math.inf
    """Seconds since its camera's last image."""

    @property
    def hurried(self) -> bool:
        """Whether images come at a video's rate, so that some work can wait for the next."""
        return self.gap < tuning.VIDEO_GAP

    def declared_at(self, offset: float) -> tuple[Placement, Array]:
        """The camera's pose and twist, were the stamp so late."""
        moving = self.trajectory.at(self.stamp - offset) if self.posed else None
        if moving is None:
            return self.placement, _AT_REST
        return moving if offset else (self.placement, moving[1])

    def corrected(self, errors: Array) -> Placement:
        """Where the camera really was, given its errors."""
        if not errors[: OFFSET + 1].any():
            return self.placement
        return mounted(self.declared_at(float(errors[OFFSET]))[0], errors)

    def step_to(self, other: "Exposure", distance: float) -> float:
        """The angle by which the camera has moved round a point so far off, or turned."""
        turn = angle_between(self.placement[0], other.placement[0])
        return max(math.dist(self.placement[1], other.placement[1]) / distance, turn)


@kernel
def mounted(declared: Placement, errors: Array) -> Placement:
    return chain(declared, displacement(errors, 1.0))


def placement_from(T_fixed_thing: Array, thing: str = "camera") -> Placement:
    pose = np.asarray(T_fixed_thing, float)
    if pose.shape != (4, 4) or not np.isfinite(pose).all():
        raise InputError(f"the {thing}'s pose must be a finite 4x4 matrix")
    return tuple(quaternion.from_matrix(pose[:3, :3]).tolist()), tuple(pose[:3, 3].tolist())
