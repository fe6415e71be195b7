"""Matching again where a pose predicts its features, and noting those that should be there."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator._agreement import CUE_GATE, PIXEL_GATE, cue_error, place
from mopg_ros.estimator._pairing import counting_sort
from mopg_ros.estimator._records import MATCH, Pose, as_vector
from mopg_ros.estimator.descriptors import squared_distance
from mopg_ros.geometry._scalar import Vector, conjugate, dot, inner, rotate, scale, subtract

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
    cells: Array
    """That of each keypoint."""
    starts: Array
    members: Array
    points: Array
    """(N, 4) x, y, depth and variance of the members, packed for the first sieve."""
    pixel: float
    smallest: float
    """The size below which the detector finds nothing: more in an image that it shrank first."""


def grid_of(keypoints: Array, pixel: float, smallest_pixels: float) -> Grid:
    x, y = keypoints["point"].T
    cell = max(_CELL_PIXELS * pixel, float(max(np.ptp(x), np.ptp(y))) / _MOST_CELLS)
    left, top = float(x.min() - 2 * cell), float(y.min() - 2 * cell)
    column, row = ((x - left) / cell).astype(np.int64), ((y - top) / cell).astype(np.int64)
    columns = int(column.max()) + 3
    cells = row * columns + column
    members, starts = counting_sort(cells, np.arange(len(x)), (int(row.max()) + 3) * columns)
    points = np.column_stack([x, y, keypoints["depth"], keypoints["variance"]])[members]
    smallest = pixel * max(1.1 * smallest_pixels, _SMALLEST_PIXELS)
    return Grid(left, top, cell, columns, cells, starts, members, points, pixel, smallest)


@kernel
def in_sight(pose: Pose, outlooks: Array, smallest: float) -> Array:
    """The features that face the camera and are large enough to be found.

    `outlooks` is (7, N): position, facing and size, laid out so that many are tried at once.
    """
    eye, seen = _eye(pose), np.empty(outlooks.shape[1], np.bool_)
    for i in range(len(seen)):
        sight = subtract(eye, (outlooks[0, i], outlooks[1, i], outlooks[2, i]))
        distance = math.sqrt(dot(sight, sight))
        ahead = dot(sight, (outlooks[3, i], outlooks[4, i], outlooks[5, i]))
        seen[i] = (ahead >= _LEAST_FACING * distance) & (
            outlooks[6, i] >= 0.7 * distance * smallest
        )
    chosen, count = np.empty(len(seen) + 1, np.int64), 0
    for i in range(len(seen)):
        chosen[count] = i
        count += seen[i]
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
    left, top, cell, columns, _, starts, members, points, pixel, smallest = grid
    near = np.empty(len(members) + 1, np.int64)
    for index in candidates:
        feature = features[index]
        sight = subtract(eye, as_vector(feature.position))
        distance = math.sqrt(dot(sight, sight))
        frontal = (dot(sight, as_vector(feature.facing)) / distance - _LEAST_FACING) / (
            1 - _LEAST_FACING
        )
        resolved = feature.size / (distance * smallest) - 1
        point = place(pose, feature)
        x, y = point[0] / point[2], point[1] / point[2]
        column, row = (x - left) / cell, (y - top) / cell
        if not (
            point[2] > 0 and 1 <= column < columns - 1 and 1 <= row < len(starts) // columns - 1
        ):
            continue
        exposed, found, blur = False, 0, feature.variance / point[2] ** 2
        for line in range(int(row) - 1, int(row) + 2):
            middle = line * columns + int(column)
            # Without a branch, which the processor could not predict.
            for member in range(starts[middle - 1], starts[middle + 2]):
                exposed |= (points[member, 2] <= 0) | (points[member, 2] >= 0.95 * point[2])
                reach = min(2 * PIXEL_GATE * (points[member, 3] + blur), cell**2)
                near[found] = member
                found += (points[member, 0] - x) ** 2 + (points[member, 1] - y) ** 2 < reach
        limit = count + 2
        for i in range(found):
            k = members[near[i]]
            unlike = squared_distance(feature_roots, index, keypoint_roots, k)
            if (
                unlike < _MOST_DISTANCE
                and count < limit
                and cue_error(pose, point, keypoints[k], feature) < CUE_GATE
            ):
                match, count = matches[count], count + 1
                match.keypoint, match.feature, match.gain = k, index, 0.0
                match.odds = pixel**2 * 0.2 * math.exp((_MOST_DISTANCE - unlike) / 0.05)
        if exposed:
            chance = feature.recurrence * frontal**2 * min(max(resolved, 0.0), 1.0)
            expected[feature.landmark] = max(expected[feature.landmark], chance)
    return _by_keypoint(matches[:count]), expected


@kernel
def _by_keypoint(matches: Array) -> Array:
    keys, ordered = np.empty(len(matches), np.int64), np.empty_like(matches)
    for i, match in enumerate(matches):
        keys[i] = match.keypoint
    for i, row in enumerate(counting_sort(keys, np.arange(len(keys)), 0)[0]):
        ordered[i] = matches[row]
    return ordered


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
