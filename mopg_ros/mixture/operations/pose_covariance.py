"""To and from the covariance of geometry_msgs/PoseWithCovariance.

That puts the translation first, and then a small rotation about the parent frame's axes, which
is 2 R g for the chart point g.
"""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.matrices import rotation_matrix, scaled, store_vector, transposed
from mopg_ros.geometry.vectors import put, quaternion_at, vector_at
from mopg_ros.mixture.operations.components import (
    Components,
    carry_covariance,
    centre,
    translation_at,
)
from mopg_ros.mixture.operations.validation import VALID, standardize


@kernel
def import_poses(
    weights: Array, quaternions: Array, translations: Array, covariances: Array, means: Array
) -> tuple[int, int]:
    """`standardize`, then convert the covariances in place and fill the zeroed means."""
    problem, culprit = standardize(weights, quaternions, translations, covariances)
    if problem == VALID:
        for k in range(len(weights)):
            to_body = transposed(rotation_matrix(quaternion_at(quaternions, k)))
            _swap_halves(covariances[k])
            carry_covariance(scaled(to_body, 0.5), covariances[k], covariances[k])
            store_vector(means, k, 3, vector_at(translations, k))
    return problem, culprit


def to_poses(components: Components) -> tuple[Array, Array, Array]:
    """Each component's quaternion, translation and covariance."""
    points, means, spreads = components
    points, spreads, positions = points.copy(), spreads.copy(), np.empty((len(means), 3))
    _export_poses(points, means.copy(), spreads, positions)
    return points, positions, spreads


@kernel
def _export_poses(
    quaternions: Array, means: Array, covariances: Array, translations: Array
) -> None:
    """Convert copies of the components in place, and fill the translations."""
    for k in range(len(means)):
        centre((quaternions, means, covariances), k)
        to_parent = rotation_matrix(quaternion_at(quaternions, k))
        carry_covariance(scaled(to_parent, 2.0), covariances[k], covariances[k])
        _swap_halves(covariances[k])
        put(translations[k], translation_at(means, k))


@kernel
def _swap_halves(covariance: Array) -> None:
    for i in range(3):
        for j in range(6):
            other = (j + 3) % 6
            covariance[i, j], covariance[i + 3, other] = covariance[i + 3, other], covariance[i, j]
