"""A model as a thing that takes up room."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.vectors import Vector, vector_at
from mopg_ros.geometry.voxels import voxel_of

_SPACING, _MARGIN = 0.004, 0.024


class Solid(NamedTuple):
    """In the model's frame, in metres."""

    points: Array
    """(N, 3) spread evenly over the surface."""
    normals: Array
    spacing: float
    corner: Array
    """(3,) the middle of the first cell of `distances`, whose cells are half a spacing wide."""
    distances: Array
    """(X, Y, Z) to the surface."""


def solid_of(points: Array, normals: Array, spacing: float) -> Solid:
    """From points that cover a closed surface, no further apart than `spacing`."""
    from scipy.ndimage import distance_transform_edt

    diameter = float(np.linalg.norm(np.ptp(points, axis=0)))
    spacing = max(float(np.clip(_SPACING, diameter / 70, diameter / 20)), spacing)
    kept = np.unique(voxel_of(np.hstack([points, normals]), spacing), return_index=True)[1]
    cell, margin = spacing / 2, min(_MARGIN, 6 * spacing)
    corner = points.min(axis=0) - margin
    empty = np.ones(np.ceil((np.ptp(points, axis=0) + 2 * margin) / cell).astype(int) + 1, bool)
    empty[tuple(np.rint((points - corner) / cell).astype(int).T)] = False
    distances = distance_transform_edt(empty, cell).astype(np.float32)
    return Solid(points[kept], normals[kept], spacing, corner, distances)


@inlined
@kernel
def distance_at(solid: Solid, point: Vector) -> float:
    """To the surface; infinite beyond the margin of the grid."""
    per_cell, (nx, ny, nz) = 2.0 / solid.spacing, solid.distances.shape
    x = (point[0] - solid.corner[0]) * per_cell + 0.5
    y = (point[1] - solid.corner[1]) * per_cell + 0.5
    z = (point[2] - solid.corner[2]) * per_cell + 0.5
    if 0 <= x < nx and 0 <= y < ny and 0 <= z < nz:
        return float(solid.distances[int(x), int(y), int(z)])
    return np.inf


@kernel
def distances_to(solid: Solid, points: Array) -> Array:
    """(N,) from points (N, 3) to the surface."""
    distances = np.empty(len(points))
    for i in range(len(points)):
        distances[i] = distance_at(solid, vector_at(points, i))
    return distances


def distances_to_all(solids: Sequence[Solid], poses: Sequence[Array], points: Array) -> Array:
    """(N,) from each point to the nearest of the solids at those poses; infinite far from all."""
    gaps = np.full(len(points), np.inf)
    for solid, pose in zip(solids, poses, strict=True):
        half = np.array(solid.distances.shape) * solid.spacing / 4
        middle, extent = transformed(pose, solid.corner + half), np.abs(pose[:3, :3]) @ half
        rows = _rows_within(np.array([middle - extent, middle + extent]), points)
        own = distances_to(solid, transformed(np.linalg.inv(pose), points[rows]))
        gaps[rows] = np.minimum(gaps[rows], own)
    return gaps


def within(bounds: Array, points: Array) -> Array:
    """The points (N, 3) between two corners (2, 3)."""
    return np.asarray(points[_rows_within(bounds, points)])


@kernel
def _rows_within(bounds: Array, points: Array) -> Array:
    rows, count = np.empty(len(points) + 1, np.int64), 0
    for i in range(len(points)):
        inside = True
        for axis in range(3):
            inside &= (bounds[0, axis] < points[i, axis]) & (points[i, axis] < bounds[1, axis])
        rows[count] = i
        count += inside
    return rows[:count]
