"""The product of two densities, pair of components by pair of components.

Each pair is linearised in a common chart, which moves to the fused mean until it settles. That
is the Gauss-Newton method for the product's peak, so a sharp component sees a wide one's true
density however far apart their tangent points are.
"""

import math

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import balance_point, change_chart, from_chart, to_chart
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME, cholesky, cholesky_solve, sandwich
from mopg_ros.geometry.matrices import apply, copy_matrix, store_quaternion
from mopg_ros.geometry.vectors import Quaternion, dot, quaternion_at, scale, subtract, vector_at
from mopg_ros.mixture.operations.area import normalizers
from mopg_ros.mixture.operations.components import (
    Components,
    carry_covariance,
    centre,
    centred,
    empty_components,
    translation_at,
)

WEIGHTINGS = ("exact", "alpha_delta")

_MAX_ITERATIONS = 40
# The last step is still taken, so the error that is left is well below this.
_SETTLED_STEP = 1e-7
_ALPHA_SHARPNESS = 5.0


def fuse_components(
    a_weights: Array, a: Components, b_weights: Array, b: Components, weighting: str
) -> tuple[Array, Components, float]:
    """Weights and components of every pair, with b running fastest, and the log evidence."""
    if weighting not in WEIGHTINGS:
        raise InputError(f"weighting must be one of {WEIGHTINGS}, not {weighting!r}")
    a_centres, b_centres = centred(*a)[0], centred(*b)[0]
    fused, log_overlaps, squared_distances = _fuse_pairs(a, a_centres, b, b_centres)
    if np.isnan(log_overlaps).any():
        raise InputError("other is certain along a direction in which this mixture is certain too")
    with np.errstate(divide="ignore"):
        log_priors = np.add.outer(np.log(a_weights), np.log(b_weights)).ravel()
    areas = normalizers(*fused[1:]) / np.outer(normalizers(*a[1:]), normalizers(*b[1:])).ravel()
    weights, log_evidence = _normalized(log_priors + log_overlaps + np.log(areas))
    if weighting == "alpha_delta":
        alignments = np.minimum((a_centres @ b_centres.T).ravel() ** 2, 1.0)
        log_alphas = -_ALPHA_SHARPNESS * np.arccos(alignments)
        weights, _ = _normalized(log_priors + log_alphas - 0.5 * squared_distances)
    return weights, fused, log_evidence


def _normalized(log_weights: Array) -> tuple[Array, float]:
    # Unlike in a density, tiny shares are kept: later evidence may make them the largest.
    largest = log_weights.max()
    weights = np.exp(log_weights - largest)
    return weights / weights.sum(), float(largest + np.log(weights.sum()))


@kernel
def _fuse_pairs(
    a: Components, a_centres: Array, b: Components, b_centres: Array
) -> tuple[Components, Array, Array]:
    """Per pair: the product, log N(a - b; 0, A + B), and the squared Mahalanobis distance."""
    count = len(a_centres) * len(b_centres)
    points, means, covariances = empty_components(count)
    log_overlaps, squared_distances = np.empty(count), np.empty(count)
    pair_means, pair_covariances = np.empty((2, 6)), np.empty((2, 6, 6))
    lower, pull = np.empty((6, 6)), np.empty(6)
    for k in range(count):
        i, j = divmod(k, len(b_centres))
        chart = balance_point(quaternion_at(a_centres, i), quaternion_at(b_centres, j), 0.5)
        last_chart, last_step, damping, finishing = chart, (0.0, 0.0, 0.0), 1.0, False
        for iteration in range(_MAX_ITERATIONS + 1):
            stretch = _linearize(a, i, chart, pair_means[0], pair_covariances[0])
            stretch *= _linearize(b, j, chart, pair_means[1], pair_covariances[1])
            log_det, squared_distance = _fuse_means(
                pair_means, pair_covariances, lower, pull, means[k]
            )
            if math.isnan(log_det) and not finishing:
                # Next to a half turn a covariance collapses; the chart before was still usable.
                chart, finishing = last_chart, True
                continue
            step = vector_at(means, k)
            if finishing or dot(step, step) < _SETTLED_STEP**2 or iteration >= _MAX_ITERATIONS - 1:
                break
            # Between components that contradict each other, whole steps can swing to and fro.
            if dot(step, last_step) < -0.5 * dot(last_step, last_step):
                damping *= 0.5
            last_chart, last_step = chart, step
            chart = from_chart(chart, scale(step, damping))
        _fuse_covariances(pair_covariances, lower, covariances[k])
        store_quaternion(points, k, chart)
        centre(points, means, covariances, k)
        squared_distances[k] = squared_distance
        log_gaussian = -0.5 * (squared_distance + log_det) - LOG_GAUSSIAN_VOLUME
        log_overlaps[k] = log_gaussian - 2.0 * math.log(stretch)
    return (points, means, covariances), log_overlaps, squared_distances


@kernel
def _linearize(
    components: Components, k: int, chart: Quaternion, mean: Array, covariance: Array
) -> float:
    """Fill in the Gaussian that matches component k round the origin of another chart.

    Returns 1 + r² of that origin in the component's own chart; volumes shrink by its square.
    """
    points, means, covariances = components
    own_chart = quaternion_at(points, k)
    origin = to_chart(own_chart, chart)
    jacobian = change_chart(own_chart, chart, origin)[1]
    mean[0], mean[1], mean[2] = apply(jacobian, subtract(vector_at(means, k), origin))
    mean[3], mean[4], mean[5] = translation_at(means, k)
    carry_covariance(jacobian, covariances[k], covariance)
    return 1.0 + float(dot(origin, origin))


@kernel
def _fuse_means(
    means: Array, covariances: Array, lower: Array, pull: Array, fused: Array
) -> tuple[float, float]:
    """fused = a + A (A + B)⁻¹ (b - a), leaving the Cholesky factor of A + B in lower.

    Returns log det(A + B), or NaN if that is singular, and the squared Mahalanobis distance.
    """
    for i in range(6):
        pull[i] = means[1, i] - means[0, i]
        for j in range(6):
            lower[i, j] = covariances[0, i, j] + covariances[1, i, j]
    log_det = cholesky(lower, lower)
    cholesky_solve(lower, pull)
    squared_distance = 0.0
    for i in range(6):
        squared_distance += pull[i] * (means[1, i] - means[0, i])
        fused[i] = means[0, i]
        for j in range(6):
            fused[i] += covariances[0, i, j] * pull[j]
    return log_det, squared_distance


@kernel
def _fuse_covariances(covariances: Array, lower: Array, fused: Array) -> None:
    """Add A (A + B)⁻¹ B to fused, as a sum of two squares, which rounding keeps semi-definite."""
    gain = np.empty((6, 6))
    for side in range(2):
        copy_matrix(covariances[1 - side], gain)
        for i in range(6):
            cholesky_solve(lower, gain[i])
        part = sandwich(gain, covariances[side])
        for i in range(6):
            for j in range(6):
                fused[i, j] += part[i, j]
