"""Drawing poses without rejection, so that wide components cost no more than sharp ones."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.chart import from_chart
from mopg_ros.mixture._blend import blend_of
from mopg_ros.mixture.operations.components import Components


def sample_poses(
    weights: Array, components: Components, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    tangent_points, means, covariances = components
    labels = rng.choice(len(weights), size=count, p=weights)
    points = np.empty((count, 6))
    for k in np.unique(labels):
        chosen = np.flatnonzero(labels == k)
        points[chosen] = _sample_chart(means[k], covariances[k], len(chosen), rng)
    return from_chart(tangent_points[labels], points[:, :3]), points[:, 3:].copy()


def _sample_chart(mean: Array, covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Pick one narrowed Gaussian of the blend for each point, and draw from that.

    Narrowing by exp(-s r²) is the same as having measured a rotation of zero with variance
    1 / 2s, so a plain draw needs only the Kalman correction for a noisy such measurement.
    """
    axes, _, _, weights, shares, gains = blend_of(mean, covariance)
    chosen = rng.choice(len(weights), size=count, p=weights)
    noise_variances = shares[chosen] / gains[chosen]
    points: Array = mean + rng.standard_normal((count, 6)) @ _square_root(covariance).T
    measured = points[:, :3] @ axes.T + np.sqrt(noise_variances) * rng.standard_normal((count, 3))
    points -= (measured * gains[chosen]) @ (axes @ covariance[:3])
    return points


def _square_root(covariance: Array) -> Array:
    """Works for singular covariances, and keeps small variances accurate beside large ones."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    divisors = np.where(deviations > 0.0, deviations, 1.0)
    values, vectors = np.linalg.eigh(covariance / divisors / divisors[:, None])
    root: Array = deviations[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
    return root
