"""The lines along which a surface folds. A plain part shows them as edges of shading."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.voxels import cell_of, group_means

# The length of a cell's mean normal under which it may hold a fold: 0.93 for one of 43°.
_BENT = 0.93
# The variance of its normals across a fold, and the share of that along it, which a corner exceeds.
_LEAST_FOLD, _STRAIGHT = 0.09, 0.3


def creases_of(points: Array, normals: Array, cell: float) -> Array:
    """(C, 9) rows of a point on a crease, the mean of its faces' normals, and its tangent. There is
    about one in each cell of that size."""
    offsets = np.einsum("ij,ij->i", points, normals)[:, None]
    products = np.einsum("ij,ik->ijk", normals, normals).reshape(-1, 9)
    moments = np.hstack([points, normals, offsets * normals, products])
    # A fold on the border of one grid's cells lies within the other's.
    cells = np.vstack(
        [group_means(moments, cell_of(points, cell, shift)) for shift in (0.25, 0.75)]
    )
    cells = cells[np.linalg.norm(cells[:, 3:6], axis=1) < _BENT]
    variances, axes = np.linalg.eigh(cells[:, 9:].reshape(-1, 3, 3))
    folds = (variances[:, 1] > _LEAST_FOLD) & (variances[:, 0] < _STRAIGHT * variances[:, 1])
    if not folds.any():
        return np.zeros((0, 9))
    middles, means, pulls, products = np.split(cells[folds], [3, 6, 9], axis=1)
    # Where the faces' planes meet, by least squares, and else near the middle of the cell.
    damping = 0.1 * _LEAST_FOLD
    meetings = np.linalg.solve(
        products.reshape(-1, 3, 3) + damping * np.eye(3), (pulls + damping * middles)[..., None]
    )[..., 0]
    rows = np.hstack([meetings, means, axes[folds, :, 0]])
    return rows[np.unique(cell_of(meetings, cell), return_index=True)[1]]
