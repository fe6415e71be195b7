"""An image's keypoints in square cells, for finding those near a point."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import _tuning as tuning
from mopg_ros.geometry.sorting import counting_sort

_MOST_CELLS = 512


class Grid(NamedTuple):
    """Cells run row by row, within a border of empty ones.

    A keypoint is also a member of the cells above and below its own, so that all keypoints in the
    nine cells round one are the members of three cells in a row.
    """

    left: float
    top: float
    cell: float
    columns: int
    rows: int
    cells: Array
    """Each keypoint's own."""
    starts: Array
    """Where each cell's members start."""
    members: Array
    points: Array
    """(3 N, 3) x, y and variance of the members."""
    farthest: Array
    """The greatest depth in the nine cells round each: inf for an unknown one, -1 for none."""
    pixel: float
    smallest: float
    """The size below which the detector finds nothing: more in an image that it shrank first."""


def grid_of(keypoints: Array, pixel: float, smallest_pixels: float) -> Grid:
    smallest = pixel * max(1.1 * smallest_pixels, tuning.SMALLEST_PIXELS)
    return Grid(*_sort(keypoints, tuning.CELL_PIXELS * pixel), pixel, smallest)


@kernel
def cell_at(grid: Grid, x: float, y: float) -> int:
    """The cell of a point. Far from all keypoints it is 0, which has no members round it."""
    column, row = (x - grid.left) / grid.cell, (y - grid.top) / grid.cell
    inside = 1 <= column < grid.columns - 1 and 1 <= row < grid.rows - 1
    return int(row) * grid.columns + int(column) if inside else 0


@kernel
def _sort(
    keypoints: Array, least_cell: float
) -> tuple[float, float, float, int, int, Array, Array, Array, Array, Array]:
    left, top, right, bottom = math.inf, math.inf, -math.inf, -math.inf
    for keypoint in keypoints:
        x, y = keypoint.point[0], keypoint.point[1]
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
    cell = max(least_cell, max(right - left, bottom - top) / _MOST_CELLS)
    left, top = left - 2.5 * cell, top - 2.5 * cell
    columns, rows = int((right - left) / cell) + 4, int((bottom - top) / cell) + 4
    cells, keys = np.empty(len(keypoints), np.int64), np.empty(3 * len(keypoints), np.int64)
    farthest = np.full(rows * columns, -1.0)
    for i, keypoint in enumerate(keypoints):
        column, row = (keypoint.point[0] - left) / cell, (keypoint.point[1] - top) / cell
        cells[i] = int(row) * columns + int(column)
        depth = keypoint.depth if keypoint.depth > 0 else math.inf
        for k in range(3):
            middle = keys[3 * i + k] = cells[i] + (k - 1) * columns
            for around in range(middle - 1, middle + 2):
                farthest[around] = max(farthest[around], depth)
    members, starts = counting_sort(keys, np.arange(len(keys)), len(farthest))
    points = np.empty((len(members), 3))
    for i in range(len(members)):
        members[i] //= 3
        keypoint = keypoints[members[i]]
        points[i, 0], points[i, 1] = keypoint.point[0], keypoint.point[1]
        points[i, 2] = keypoint.variance
    return left, top, cell, columns, rows, cells, starts, members, points, farthest
