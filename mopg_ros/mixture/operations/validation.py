"""Checking a mixture's arrays. Values are checked in a kernel, since NumPy would take 100 µs."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry.checks import as_floats
from mopg_ros.geometry.linalg import cholesky
from mopg_ros.geometry.vectors import inner, normalized, put, quaternion_at

VALID, _WEIGHT, _TOTAL, _QUATERNION, _MEAN, _INFINITE, _ASYMMETRIC, _INDEFINITE = range(8)

_MESSAGES = {
    _WEIGHT: "weights[{k}] must be finite and not negative",
    _TOTAL: "weights must have a positive, finite sum",
    _QUATERNION: "{rotations}[{k}] must be a finite quaternion other than zero",
    _MEAN: "{means}[{k}] must be finite",
    _INFINITE: "covariances[{k}] must be finite",
    _ASYMMETRIC: "covariances[{k}] must be symmetric",
    _INDEFINITE: "covariances[{k}] must be positive semi-definite",
}


def as_weights(value: ArrayLike) -> Array:
    weights = as_floats("weights", value)
    if weights.ndim != 1 or not len(weights):
        raise InputError(f"weights must have shape (K,) with K >= 1, not {weights.shape}")
    return weights


def as_shape(name: str, value: ArrayLike, *shape: int) -> Array:
    array = as_floats(name, value)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def error_for(problem: int, k: int, rotations: str, means: str) -> InputError:
    """The error for what `standardize` found, given the caller's names for two arguments."""
    return InputError(_MESSAGES[problem].format(k=k, rotations=rotations, means=means))


@kernel
def standardize(
    weights: Array, rotations: Array, means: Array, covariances: Array
) -> tuple[int, int]:
    """Normalise weights and quaternions and symmetrise covariances, in place.

    Returns the first problem, or VALID, and the component that has it.
    """
    total = 0.0
    scratch = np.empty((6, 6))
    for k in range(len(weights)):
        if not 0.0 <= weights[k] < math.inf:
            return _WEIGHT, k
        total += weights[k]
        q = quaternion_at(rotations, k)
        if not 1e-300 < inner(q, q) < math.inf:
            return _QUATERNION, k
        put(rotations[k], normalized(q))
        for i in range(means.shape[1]):
            if not math.isfinite(means[k, i]):
                return _MEAN, k
        problem = _symmetrize(covariances[k], scratch)
        if problem != VALID:
            return problem, k
    if not 1e-307 < total < math.inf:
        return _TOTAL, 0
    for k in range(len(weights)):
        weights[k] /= total
    return VALID, 0


@kernel
def _symmetrize(covariance: Array, scratch: Array) -> int:
    largest = 0.0
    for i in range(6):
        largest = max(largest, covariance[i, i])
        for j in range(6):
            if not math.isfinite(covariance[i, j]):
                return _INFINITE
    # Slack for rounding is mostly relative to each axis, as their variances differ by many orders.
    rounding = 2e-15 * largest + 1e-150
    for i in range(6):
        for j in range(i):
            slack = 1e-6 * math.sqrt(abs(covariance[i, i] * covariance[j, j])) + rounding
            if abs(covariance[i, j] - covariance[j, i]) > slack:
                return _ASYMMETRIC
            average = 0.5 * (covariance[i, j] + covariance[j, i])
            covariance[i, j] = covariance[j, i] = scratch[i, j] = average
        scratch[i, i] = covariance[i, i] * (1.0 + 1e-9) + rounding
    return _INDEFINITE if math.isnan(cholesky(scratch, scratch)) else VALID
