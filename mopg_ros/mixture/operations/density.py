"""The density on S3 x R3."""

import math

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import to_chart
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME, cholesky
from mopg_ros.geometry.vectors import Quaternion, Vector, quaternion_at, subtract, vector_at
from mopg_ros.mixture.operations.components import Components, Offset, translation_at

# Per component: the tangent point, the mean, W with Wᵀ W = covariance⁻¹, and the log of its peak.
Terms = tuple[Array, Array, Array, Array]

# A term this far below the largest, in logs, does not change a sum.
_NEGLIGIBLE_LOG = -40.0


def density_terms(weights: Array, components: Components, normalizers: Array) -> Terms:
    whiteners, log_peaks = _density_terms(weights, components[2], normalizers)
    singular = np.flatnonzero(np.isnan(log_peaks))
    if len(singular):
        raise InputError(f"covariances[{singular[0]}] is singular, so the mixture has no density")
    return components[0], components[1], whiteners, log_peaks


@kernel
def _density_terms(weights: Array, covariances: Array, normalizers: Array) -> tuple[Array, Array]:
    whiteners, log_peaks = np.zeros((len(weights), 6, 6)), np.empty(len(weights))
    lower = np.zeros((6, 6))
    for k in range(len(weights)):
        log_det = cholesky(covariances[k], lower)
        log_peaks[k] = np.log(weights[k] / normalizers[k]) - 0.5 * log_det - LOG_GAUSSIAN_VOLUME
        for i in range(6):
            for j in range(i + 1):
                total = 1.0 if i == j else 0.0
                for between in range(j, i):
                    total -= lower[i, between] * whiteners[k, between, j]
                whiteners[k, i, j] = total / lower[i, i]
    return whiteners, log_peaks


@kernel
def offset_from_mean(
    tangent_points: Array, means: Array, k: int, rotation: Quaternion, translation: Vector
) -> Offset:
    """A pose's six coordinates in the chart of component k, less that component's mean."""
    point = to_chart(quaternion_at(tangent_points, k), rotation)
    return subtract(point, vector_at(means, k)) + subtract(translation, translation_at(means, k))


@kernel
def squared_distance(whiteners: Array, k: int, offset: Offset) -> float:
    """The squared Mahalanobis length of an offset under component k."""
    total = 0.0
    for i in range(6):
        whitened = 0.0
        for j in range(6):
            whitened += whiteners[k, i, j] * offset[j]
        total += whitened * whitened
    return total


@kernel
def normalize_logs(terms: Array, negligible: float) -> float:
    """Replace logs with the shares of their sum, and return the log of that sum.

    A term that far below the largest becomes 0. Weights keep all: evidence may yet favour one.
    """
    largest = -math.inf
    for k in range(len(terms)):
        largest = max(largest, terms[k])
    total = 0.0
    for k in range(len(terms)):
        relative = terms[k] - largest
        terms[k] = math.exp(relative) if relative > negligible else 0.0
        total += terms[k]
    for k in range(len(terms)):
        terms[k] /= total
    return largest + math.log(total)


@kernel
def responsibilities(
    terms: Terms, rotation: Quaternion, translation: Vector, shares: Array
) -> float:
    """Fill in each component's share of the density at a pose, and return the log density."""
    points, means, whiteners, log_peaks = terms
    for k in range(len(shares)):
        offset = offset_from_mean(points, means, k, rotation, translation)
        shares[k] = log_peaks[k] - 0.5 * squared_distance(whiteners, k, offset)
    return normalize_logs(shares, _NEGLIGIBLE_LOG)


@kernel
def log_densities(terms: Terms, quaternions: Array, translations: Array) -> Array:
    values, shares = np.empty(len(quaternions)), np.empty(len(terms[0]))
    for n in range(len(quaternions)):
        rotation, translation = quaternion_at(quaternions, n), vector_at(translations, n)
        values[n] = responsibilities(terms, rotation, translation, shares)
    return values
