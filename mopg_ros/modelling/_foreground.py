"""Which triangulated points belong to the object, when no mask says so."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.placements import transformed

# The share of photos that frame a point of the object, relative to the best framed points.
_FRAMED = 0.7
_PLANE_TRIALS = 300
_TABLE_THICKNESS = 0.01
_NEIGHBOURS = 16
_SPARSE = 2.0
_SMALL_CLUSTER = 0.05
_MARGIN = 0.01


def framed(points: Array, cameras: Sequence[Camera], poses: Array) -> Array:
    """The photographer keeps the object in the picture, while the background comes and goes."""
    counts = np.zeros(len(points))
    for camera, T_camera_model in zip(cameras, poses, strict=True):
        pixels = camera.project(transformed(T_camera_model, points))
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
        on_it = int(np.count_nonzero(np.abs(heights) <= 1))
        bears_the_rest = np.mean(heights < -1) < 0.02 and np.mean(heights > 5) > 0.05
        if on_it > best_count and bears_the_rest and ((eyes - a) @ normal > 0).all():
            best, best_count = heights > 1, on_it
    return best


def in_the_crowd(points: Array) -> Array:
    """Inside the box round the large, dense clusters.

    Wrong matches land alone in mid-air, and what is left of a background in small patches.
    """
    spots = np.unique(points, axis=0)
    gaps, neighbours = KDTree(spots).query(spots, np.arange(min(_NEIGHBOURS, len(spots))) + 1)
    crowded = gaps[:, -1] <= _SPARSE * np.median(gaps[:, -1])
    rows, slots = np.nonzero(crowded[:, None] & crowded[neighbours])
    graph = coo_array((np.ones(len(rows)), (rows, neighbours[rows, slots])), (len(spots),) * 2)
    clusters = connected_components(graph, directed=False)[1]
    sizes = np.bincount(clusters)[clusters]
    dense = spots[crowded & (sizes >= _SMALL_CLUSTER * sizes.max())]
    margin = _MARGIN * _diameter(dense)
    return inside(points, np.array([dense.min(axis=0) - margin, dense.max(axis=0) + margin]))


def inside(points: Array, bounds: Array) -> Array:
    return np.asarray(((bounds[0] <= points) & (points <= bounds[1])).all(axis=1))


def _diameter(points: Array) -> float:
    return max(
        float(np.linalg.norm(np.ptp(np.quantile(points, [0.02, 0.98], axis=0), axis=0))), 1e-9
    )
