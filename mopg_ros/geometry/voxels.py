"""Thinning oriented points on a grid. A row starts with a point and its normal."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.sorting import counting_sort
from mopg_ros.geometry.vectors import as_vector, dot

_ALIKE_COSINE = 0.6


def voxel_of(rows: Array, size: float) -> Array:
    """Each row's group, numbered from 0. The two sides of a wall or an edge stay apart."""
    return _groups(np.ascontiguousarray(rows, float), float(size))


def cell_of(points: Array, size: float, shift: float = 0.0) -> Array:
    """Each point's cell, numbered from 0, on a grid that is shifted by that share of one."""
    cells = np.floor(points / size + shift).astype(np.int64)
    keys = cells @ (1 << 21 * np.arange(points.shape[1]))
    return np.unique(keys, return_inverse=True)[1]


def group_means(rows: Array, groups: Array) -> Array:
    """The mean row of each group."""
    counts = np.bincount(groups)
    return np.asarray(
        _sums(np.ascontiguousarray(rows, float), groups, len(counts)) / counts[:, None]
    )


def voxel_means(rows: Array, size: float, least: float = 0.0) -> Array:
    """The mean of each voxel, but for those with under that share of the median count."""
    counts = np.bincount(group := voxel_of(rows, size))
    means = group_means(rows, group)
    means[:, 3:6] /= np.linalg.norm(means[:, 3:6], axis=1, keepdims=True) + 1e-9
    return np.asarray(means[counts >= least * np.median(counts)])


@kernel
def _groups(rows: Array, size: float) -> Array:
    order: Array = np.arange(len(rows))
    cells, keys, stride = np.empty(len(rows), np.int64), np.zeros(len(rows), np.int64), 1
    for axis in range(2, -1, -1):
        lowest = np.inf
        for i in range(len(rows)):
            lowest = min(lowest, rows[i, axis])
        for i in range(len(rows)):
            cells[i] = int((rows[i, axis] - lowest) / size)
            keys[i] += stride * cells[i]
        order, starts = counting_sort(cells, order, 0)
        stride *= len(starts)
    sides, used = np.empty(len(rows), np.int64), np.zeros(2 * len(rows), np.int64)
    voxel = first = -1
    for i in order:
        if first < 0 or keys[i] != keys[first]:
            voxel, first = voxel + 1, i
        alike = dot(as_vector(rows[i, 3:]), as_vector(rows[first, 3:])) > _ALIKE_COSINE
        sides[i] = 2 * voxel + alike
        used[sides[i]] = 1
    for k in range(1, len(used)):
        used[k] += used[k - 1]
    for i in range(len(sides)):
        sides[i] = used[sides[i]] - 1
    return sides


@kernel
def _sums(rows: Array, groups: Array, count: int) -> Array:
    sums = np.zeros((count, rows.shape[1]))
    for i, group in enumerate(groups):
        for k in range(rows.shape[1]):
            sums[group, k] += rows[i, k]
    return sums
