"""Matching again where a pose predicts its features, and noting those that should be there."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator._agreement import CUE_GATE, PIXEL_GATE, cue_error, pixel_error, place
from mopg_ros.estimator._records import MATCH, Pose, as_vector
from mopg_ros.estimator.descriptors import squared_distance
from mopg_ros.geometry._scalar import conjugate, dot, rotate, scale, subtract

_CELL_PIXELS = 8.0
_MOST_CELLS = 512
_LEAST_FACING = math.cos(math.radians(45))
_MOST_DISTANCE = 0.25
_SMALLEST_PIXELS = 2.0


class Grid(NamedTuple):
    """Keypoints sorted into square cells, row by row, with a border of empty ones."""

    left: float
    top: float
    cell: float
    columns: int
    starts: Array
    members: Array


def grid_of(keypoints: Array, pixel: float) -> Grid:
    x, y = keypoints["point"].T
    cell = max(_CELL_PIXELS * pixel, float(max(np.ptp(x), np.ptp(y))) / _MOST_CELLS)
    left, top = float(x.min() - 2 * cell), float(y.min() - 2 * cell)
    column, row = ((x - left) / cell).astype(np.int64), ((y - top) / cell).astype(np.int64)
    columns = int(column.max()) + 3
    cells = row * columns + column
    starts = np.cumsum(np.bincount(cells + 1, minlength=(row.max() + 3) * columns + 1))
    return Grid(left, top, cell, columns, starts, np.argsort(cells, kind="stable"))


@kernel
def rematch(
    pose: Pose,
    features: Array,
    feature_roots: Array,
    keypoints: Array,
    keypoint_roots: Array,
    grid: Grid,
    pixel: float,
) -> tuple[Array, Array]:
    """Matches near the predicted positions, and each landmark's chance of having been found.

    That chance is 0 where the image has no keypoints, or nearer ones: something may hide it.
    """
    matches, count = np.empty(2 * len(features), MATCH), 0
    expected = np.zeros(len(features))
    eye = scale(rotate(conjugate(pose[0]), pose[1]), -1.0)
    starts, members, rows = grid.starts, grid.members, len(grid.starts) // grid.columns
    for index, feature in enumerate(features):
        sight = subtract(eye, as_vector(feature.position))
        towards = dot(sight, as_vector(feature.facing))
        if towards < 0 or towards**2 < _LEAST_FACING**2 * dot(sight, sight):
            continue
        point, distance = place(pose, feature), math.sqrt(dot(sight, sight))
        column = (point[0] / point[2] - grid.left) / grid.cell
        row = (point[1] / point[2] - grid.top) / grid.cell
        pixels = feature.size / distance / pixel
        inside = point[2] > 0 and 1 <= column < grid.columns - 1 and 1 <= row < rows - 1
        if not inside or pixels < 0.7 * _SMALLEST_PIXELS:
            continue
        exposed, limit = False, count + 2
        for line in range(int(row) - 1, int(row) + 2):
            cell = line * grid.columns + int(column)
            for member in range(starts[cell - 1], starts[cell + 2]):
                k = members[member]
                keypoint = keypoints[k]
                exposed |= not 0 < keypoint.depth < 0.95 * point[2]
                if count == limit or pixel_error(point, keypoint, feature, 0.0)[0] > 2 * PIXEL_GATE:
                    continue
                if cue_error(pose, point, keypoint, feature) < CUE_GATE:
                    unlike = squared_distance(feature_roots, index, keypoint_roots, k)
                    if unlike < _MOST_DISTANCE:
                        match, count = matches[count], count + 1
                        match.keypoint, match.feature, match.gain = k, index, 0.0
                        match.odds = pixel**2 * 0.2 * math.exp((_MOST_DISTANCE - unlike) / 0.05)
        if exposed:
            frontal = (towards / distance - _LEAST_FACING) / (1 - _LEAST_FACING)
            resolved = min(max(pixels / _SMALLEST_PIXELS - 1, 0.0), 1.0)
            chance = feature.recurrence * frontal**2 * resolved
            expected[feature.landmark] = max(expected[feature.landmark], chance)
    return matches[:count], expected
