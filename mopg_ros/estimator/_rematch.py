"""Matching again where a pose predicts its features, and noting those that should be there."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator._agreement import CUE_GATE, PIXEL_GATE, cue_error, pixel_error, place
from mopg_ros.estimator._pairing import counting_sort
from mopg_ros.estimator._records import MATCH, Pose, Record, as_vector
from mopg_ros.estimator.descriptors import squared_distance
from mopg_ros.geometry._scalar import Vector, conjugate, dot, inner, rotate, scale, subtract, unit

_CELL_PIXELS = 8.0
_MOST_CELLS = 512
_MOST_TILT = math.radians(45)
_LEAST_FACING = math.cos(_MOST_TILT)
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
    points: Array
    """(N, 3) x, y and depth of the members, packed for the first sieve."""
    pixel: float
    smallest: float
    """The size below which the detector finds nothing: more in an image that it shrank first."""


def grid_of(keypoints: Array, pixel: float, smallest_pixels: float) -> Grid:
    x, y = keypoints["point"].T
    cell = max(_CELL_PIXELS * pixel, float(max(np.ptp(x), np.ptp(y))) / _MOST_CELLS)
    left, top = float(x.min() - 2 * cell), float(y.min() - 2 * cell)
    column, row = ((x - left) / cell).astype(np.int64), ((y - top) / cell).astype(np.int64)
    columns = int(column.max()) + 3
    cells = (int(row.max()) + 3) * columns
    members, starts = counting_sort(row * columns + column, np.arange(len(x)), cells)
    points = np.column_stack([x, y, keypoints["depth"]])[members]
    smallest = pixel * max(1.1 * smallest_pixels, _SMALLEST_PIXELS)
    return Grid(left, top, cell, columns, starts, members, points, pixel, smallest)


@kernel
def facing(pose: Pose, facings: Array, radius: float) -> Array:
    """The features, of (3, N) facings, that may face the camera: a first sieve, and a fast one."""
    eye = _eye(pose)
    x, y, z = unit(eye)
    parallax = math.asin(min(radius / math.sqrt(dot(eye, eye)), 1.0))
    least = math.cos(_MOST_TILT + parallax)
    chosen, count = np.empty(facings.shape[1] + 1, np.int64), 0
    for i in range(facings.shape[1]):
        chosen[count] = i
        count += x * facings[0, i] + y * facings[1, i] + z * facings[2, i] > least
    return chosen[:count]


@kernel
def rematch(
    pose: Pose,
    candidates: Array,
    features: Array,
    feature_roots: Array,
    keypoints: Array,
    keypoint_roots: Array,
    grid: Grid,
) -> tuple[Array, Array]:
    """Matches near the predicted positions, and each landmark's chance of having been found.

    That chance is 0 where the image has no keypoints, or nearer ones: something may hide it.
    """
    matches, count = np.empty(2 * len(candidates), MATCH), 0
    expected, eye = np.zeros(len(features)), _eye(pose)
    left, top, cell, columns, starts, members, points, pixel, smallest = grid
    for index in candidates:
        feature = features[index]
        sight = subtract(eye, as_vector(feature.position))
        distance = math.sqrt(dot(sight, sight))
        frontal = (dot(sight, as_vector(feature.facing)) / distance - _LEAST_FACING) / (
            1 - _LEAST_FACING
        )
        resolved = feature.size / (distance * smallest) - 1
        if frontal < 0 or resolved < -0.3:
            continue
        point = place(pose, feature)
        x, y = point[0] / point[2], point[1] / point[2]
        column, row = (x - left) / cell, (y - top) / cell
        if not (
            point[2] > 0 and 1 <= column < columns - 1 and 1 <= row < len(starts) // columns - 1
        ):
            continue
        exposed, limit = False, count + 2
        for line in range(int(row) - 1, int(row) + 2):
            middle = line * columns + int(column)
            for member in range(starts[middle - 1], starts[middle + 2]):
                exposed |= not 0 < points[member, 2] < 0.95 * point[2]
                if (points[member, 0] - x) ** 2 + (points[member, 1] - y) ** 2 > cell**2:
                    continue
                k = members[member]
                if count < limit and _agrees(pose, point, keypoints[k], feature):
                    unlike = squared_distance(feature_roots, index, keypoint_roots, k)
                    if unlike < _MOST_DISTANCE:
                        match, count = matches[count], count + 1
                        match.keypoint, match.feature, match.gain = k, index, 0.0
                        match.odds = pixel**2 * 0.2 * math.exp((_MOST_DISTANCE - unlike) / 0.05)
        if exposed:
            chance = feature.recurrence * frontal**2 * min(max(resolved, 0.0), 1.0)
            expected[feature.landmark] = max(expected[feature.landmark], chance)
    return matches[:count], expected


@kernel
def _agrees(pose: Pose, point: Vector, keypoint: Record, feature: Record) -> bool:
    near = pixel_error(point, keypoint, feature, 0.0)[0] < 2 * PIXEL_GATE
    return near and cue_error(pose, point, keypoint, feature) < CUE_GATE


@kernel
def _eye(pose: Pose) -> Vector:
    """The camera's position in the model's frame."""
    return scale(rotate(conjugate(pose[0]), pose[1]), -1.0)


@kernel
def image_shift(before: Pose, after: Pose, radius: float) -> float:
    """About how far a change of pose moves the object's rim in the image, at unit distance."""
    turn = 2 * math.sqrt(max(1 - inner(before[0], after[0]) ** 2, 0.0))
    shift, distance = subtract(after[1], before[1]), math.sqrt(dot(before[1], before[1]))
    along = abs(dot(shift, before[1])) / distance
    across = math.sqrt(max(dot(shift, shift) - along**2, 0.0))
    return float(across + radius * (turn + along / distance)) / distance
