"""Small dense linear algebra for kernels, where a call to LAPACK costs more than the work."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel

# Of the standard normal distribution in six dimensions.
LOG_GAUSSIAN_VOLUME = 3.0 * math.log(2.0 * math.pi)


@kernel
def cholesky(matrix: Array, lower: Array) -> float:
    """Factor matrix = lower lowerᵀ, reading and writing the lower triangle only.

    Returns log det(matrix), or NaN unless it is positive definite. May work in place.
    """
    log_det, product = 0.0, 1.0
    for i in range(len(matrix)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = total / lower[j, j]
            elif total > 0.0:
                lower[i, i] = math.sqrt(total)
                product *= total
            else:
                return math.nan
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return log_det + math.log(product)


@kernel
def cholesky_solve(lower: Array, vector: Array) -> None:
    """Replace vector with (lower lowerᵀ)⁻¹ vector."""
    size = len(vector)
    for i in range(size):
        total = vector[i]
        for k in range(i):
            total -= lower[i, k] * vector[k]
        vector[i] = total / lower[i, i]
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for k in range(i + 1, size):
            total -= lower[k, i] * vector[k]
        vector[i] = total / lower[i, i]


@kernel
def matmul(left: Array, right: Array) -> Array:
    """left @ right."""
    product = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            factor = left[i, k]
            for j in range(right.shape[1]):
                product[i, j] += factor * right[k, j]
    return product


@kernel
def symmetric_product(left: Array, right: Array) -> Array:
    """left @ rightᵀ where that is known to be symmetric: half the work, and exactly so."""
    product = np.empty((len(left), len(left)))
    for i in range(len(left)):
        for j in range(i + 1):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            product[i, j] = product[j, i] = total
    return product


@kernel
def sandwich(outer: Array, inner: Array) -> Array:
    """outer @ inner @ outerᵀ for a symmetric inner."""
    return symmetric_product(matmul(outer, inner), outer)


@kernel
def log_normal(offset: Array, covariance: Array) -> tuple[float, float]:
    """The squared Mahalanobis length of an offset (6,) and its log density, NaN if singular.

    Leaves covariance⁻¹ offset in the one, and the Cholesky factor in the other.
    """
    given = (offset[0], offset[1], offset[2], offset[3], offset[4], offset[5])
    log_det, squared = cholesky(covariance, covariance), 0.0
    cholesky_solve(covariance, offset)
    for i in range(6):
        squared += offset[i] * given[i]
    return squared, -0.5 * (squared + log_det) - LOG_GAUSSIAN_VOLUME
