"""Where a camera expects the objects that are known."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.matrices import store_vector
from mopg_ros.geometry.placements import Placement, chain, inverted
from mopg_ros.geometry.vectors import add, rotate
from mopg_ros.values import Features, Pose, as_vector, placement_of

# Room round an object for its motion until the next image, and for the descriptors' patches.
_MARGIN_SHARE, _MARGIN_PIXELS = 0.06, 12


class Shot(NamedTuple):
    """When an image was taken, by which camera, and from where."""

    stamp: float
    name: str
    camera: Camera
    placement: Placement
    thorough_at: float
    """When a whole frame of this camera was last searched with all its keypoints."""


@kernel
def predicted(gaussians: Array, index: int, camera: Placement) -> Pose:
    """A mode's mean in the camera's frame."""
    rotation, position = chain(inverted(camera), placement_of(gaussians[index]))
    return rotation, position, 1.0


def was_searched(pose: Pose, features: Features) -> bool:
    """Whether the object's centre lies where the detector looked."""
    camera = features.camera
    x, y = camera.project(np.array([pose[1]]))[0]
    whole = [(0, 0, camera.width, camera.height)]
    regions = whole if features.searched is None else features.searched
    return any(left <= x < left + w and top <= y < top + h for left, top, w, h in regions)


def region(pose: Pose, corners: Array, camera: Camera) -> Array | None:
    """x, y, width and height round a box's corners; None unless they are all before the camera."""
    pixels = camera.project(_placed(pose, corners))
    if not np.isfinite(pixels).all():
        return None
    low, high = pixels.min(axis=0), pixels.max(axis=0)
    margin = _MARGIN_SHARE * (high - low).max() + _MARGIN_PIXELS
    low, high = np.clip([low - margin, high + margin], 0, [camera.width, camera.height])
    return np.concatenate([low, high - low]).astype(np.int64)


@kernel
def _placed(pose: Pose, points: Array) -> Array:
    placed = np.empty_like(points)
    for i in range(len(points)):
        store_vector(placed, i, 0, add(rotate(pose[0], as_vector(points[i])), pose[1]))
    return placed
