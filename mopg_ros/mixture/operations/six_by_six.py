"""In-place algebra on one 6 x 6 covariance, for the thousands of pairs that a reduction weighs.

A fixed size and no square roots make these several times faster than the general routines.
"""

import math

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel


@inlined
@kernel
def padded(covariance: Array) -> Array:
    """Widen the diagonal by a hair, so that certain components have a cost too."""
    for i in range(6):
        covariance[i, i] += 1e-13 * covariance[i, i] + 1e-24
    return covariance


@inlined
@kernel
def eliminate(covariance: Array) -> float:
    """Return the determinant, or NaN unless it is positive definite. Spoils the lower triangle."""
    determinant = 1.0
    for k in range(6):
        pivot = covariance[k, k]
        determinant *= pivot if pivot > 0.0 else math.nan
        for i in range(5, k, -1):
            factor = covariance[i, k] / pivot
            for j in range(k + 1, i + 1):
                covariance[i, j] -= factor * covariance[j, k]
    return determinant


@inlined
@kernel
def invert(covariance: Array) -> float:
    """Gauss-Jordan inversion. Returns the determinant, as `eliminate` does."""
    determinant = 1.0
    for k in range(6):
        pivot, covariance[k, k] = covariance[k, k], 1.0
        determinant *= pivot if pivot > 0.0 else math.nan
        for j in range(6):
            covariance[k, j] /= pivot
        for i in range(6):
            if i != k:
                factor, covariance[i, k] = covariance[i, k], 0.0
                for j in range(6):
                    covariance[i, j] -= factor * covariance[k, j]
    return determinant
