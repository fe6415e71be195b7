"""The circumstances of one image."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.placements import UNMOVED, Placement
from mopg_ros.values import Features


class Exposure(NamedTuple):
    """When an image was taken, by which camera, and from where."""

    stamp: float
    name: str
    camera: Camera
    placement: Placement
    posed: bool
    """False where the camera defines the fixed frame."""
    cursory: bool
    """Whether only regions were searched, which the detector does at a lower resolution."""

    @classmethod
    def of(
        cls, features: Features, stamp: float, T_fixed_camera: Array | None, name: str
    ) -> "Exposure":
        if not math.isfinite(stamp):
            raise InputError(f"an image's stamp must be finite, not {stamp}")
        placement, posed = UNMOVED, T_fixed_camera is not None
        if posed:
            pose = np.asarray(T_fixed_camera, float)
            if pose.shape != (4, 4) or not np.isfinite(pose).all():
                raise InputError("the camera's pose must be a finite 4x4 matrix")
            placement = (
                tuple(quaternion.from_matrix(pose[:3, :3]).tolist()),
                tuple(pose[:3, 3].tolist()),
            )
        return cls(
            float(stamp), name, features.camera, placement, posed, features.searched is not None
        )
