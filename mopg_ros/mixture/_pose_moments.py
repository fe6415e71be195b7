"""The mean pose of a whole mixture, and the covariance about it in the convention of ROS."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import product

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import chart, quaternion
from mopg_ros.mixture._blend import blend_of
from mopg_ros.mixture.operations.components import Components

# Weights (N,), quaternions (N, 4), translations (N, 3), and the weighted sum (6, 6) of the
# covariances that these poses have of their own.
Cloud = tuple[Array, Array, Array, Array]

_NODES_PER_AXIS = 6
_NEGLIGIBLE_MASS = 1e-9


def average_rotation(weights: Array, quaternions: Array) -> Array:
    """The rotation whose matrix is nearest to the weighted mean of the matrices."""
    return _dominant((quaternions.T * weights) @ quaternions)


def pose_moments(weights: Array, components: Components) -> tuple[Array, Array, Array]:
    """By quadrature, so that wide components come out right too."""
    return _pool(lambda: map(_quadrature, weights, *components))


def pool_poses(
    weights: Array, quaternions: Array, translations: Array, covariances: Array
) -> tuple[Array, Array, Array]:
    """The moments of weighted poses that each have a covariance, to first order in those."""
    return _pool(
        lambda: [(weights, quaternions, translations, np.tensordot(weights, covariances, 1))]
    )


def _pool(clouds: Callable[[], Iterable[Cloud]]) -> tuple[Array, Array, Array]:
    """Goes through the clouds twice, since all at once could fill the memory."""
    scatter, translation, covariance = np.zeros((4, 4)), np.zeros(3), np.zeros((6, 6))
    for weights, quaternions, translations, _ in clouds():
        scatter += (quaternions.T * weights) @ quaternions
        translation += weights @ translations
    rotation = _dominant(scatter)
    for weights, quaternions, translations, within in clouds():
        turns = quaternion.multiply(quaternions, quaternion.conjugate(rotation))
        errors = np.hstack([translations - translation, quaternion.to_rotation_vector(turns)])
        covariance += (errors.T * weights) @ errors + within
    return rotation, translation, 0.5 * (covariance + covariance.T)


def _dominant(scatter: Array) -> Array:
    vector = np.linalg.eigh(scatter)[1][:, -1]
    return np.asarray(np.copysign(1.0, vector[3]) * vector)


def _quadrature(weight: float, tangent_point: Array, mean: Array, covariance: Array) -> Cloud:
    """Gauss-Hermite nodes for the rotation under each narrowed Gaussian of the blend.

    Given the rotation, the translation is Gaussian, so it needs no nodes of its own.
    """
    axes, variances, centre, masses, shares, gains = blend_of(mean, covariance)
    deviations, used = np.sqrt(variances), masses > _NEGLIGIBLE_MASS
    masses, (nodes, node_weights) = masses[used], _hermite_grid()
    scores = np.sqrt(shares[used, None]) * nodes - gains[used, None] * deviations * centre
    scores = scores.reshape(-1, 3)
    # An axis whose variance is only rounding error explains nothing of the translation.
    divisors = np.where(variances > 1e-15 * variances.max(), deviations, np.inf)
    response = axes @ covariance[:3, 3:] / divisors[:, None]
    within = np.zeros((6, 6))
    within[:3, :3] = weight * (covariance[3:, 3:] - response.T @ response)
    return (
        np.outer(weight * masses / masses.sum(), node_weights).ravel(),
        chart.from_chart(tangent_point, mean[:3] + (scores * deviations) @ axes),
        mean[3:] + scores @ response,
        within,
    )


@cache
def _hermite_grid() -> tuple[Array, Array]:
    """Nodes (N, 3) and weights (N,) for the standard normal distribution."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES_PER_AXIS)
    indices = np.array(list(product(range(_NODES_PER_AXIS), repeat=3)))
    return nodes[indices], (weights / weights.sum())[indices].prod(axis=1)
