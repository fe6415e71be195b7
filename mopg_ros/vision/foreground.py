"""Which triangulated points belong to the object, when no mask says so."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera

# The share of photos that frame a point of the object, relative to the best framed points.
_FRAMED = 0.7
_PLANE_TRIALS = 300
_TABLE_THICKNESS = 0.01
_NEIGHBOURS = 6
_MAX_GAP = 0.08


def framed(points: Array, cameras: Sequence[Camera], poses: Array) -> Array:
    """The photographer keeps the object in the picture, while the background comes and goes."""
    counts = np.zeros(len(points))
    for camera, T_camera_model in zip(cameras, poses, strict=True):
        pixels = camera.project(points @ T_camera_model[:3, :3].T + T_camera_model[:3, 3])
        counts += ((pixels >= 0) & (pixels < [camera.width, camera.height])).all(axis=1)
    return np.asarray(counts >= _FRAMED * np.quantile(counts, 0.95))


def above_table(points: Array, eyes: Array) -> Array:
    """All but a well-filled plane that has the cameras and the other points on one side.

    A flat face of the object is no such plane, since the rest of the object lies behind it.
    """
    thickness = _TABLE_THICKNESS * _diameter(points)
    best, best_count = np.ones(len(points), bool), 0.1 * len(points)
    for a, b, c in np.random.default_rng(0).choice(points, (_PLANE_TRIALS, 3)):
        normal = np.cross(b - a, c - a)
        normal *= np.sign((eyes[0] - a) @ normal) / max(float(np.linalg.norm(normal)), 1e-30)
        heights = (points - a) @ normal / thickness
        on_it = np.count_nonzero(np.abs(heights) <= 1)
        bears_the_rest = np.mean(heights < -1) < 0.02 and np.mean(heights > 5) > 0.05
        if on_it > best_count and bears_the_rest and ((eyes - a) @ normal > 0).all():
            best, best_count = heights > 1, on_it
    return best


def in_company(points: Array) -> Array:
    """Wrong matches triangulate to lone points in mid-air."""
    gaps = KDTree(points).query(points, [_NEIGHBOURS + 1])[0][:, 0]
    return np.asarray(gaps < _MAX_GAP * _diameter(points))


def _diameter(points: Array) -> float:
    return max(
        float(np.linalg.norm(np.ptp(np.quantile(points, [0.02, 0.98], axis=0), axis=0))), 1e-9
    )
