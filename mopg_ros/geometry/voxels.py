"""Thinning oriented points on a grid."""

import numpy as np

from mopg_ros._common import Array


def voxel_of(points: Array, normals: Array, size: float) -> Array:
    """Each point's group, numbered from 0. The two sides of a wall or an edge stay apart."""
    cells = np.floor((points - points.min(axis=0)) / size).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    alike = np.sum(normals * normals[first[cell]], axis=1) > 0.6
    return np.asarray(np.unique(2 * keys + alike, return_inverse=True)[1])


def voxel_means(rows: Array, size: float, least: float = 0.0) -> Array:
    """The mean of each voxel's rows, which start with a point and its normal.

    Voxels with under that share of the median count are left out.
    """
    group = voxel_of(rows[:, :3], rows[:, 3:6], size)
    counts = np.bincount(group)
    means = np.column_stack([np.bincount(group, column) for column in rows.T]) / counts[:, None]
    means[:, 3:6] /= np.linalg.norm(means[:, 3:6], axis=1, keepdims=True) + 1e-9
    return np.asarray(means[counts >= least * np.median(counts)])
