"""The sphere's area factor (1 + r²)⁻², and the normaliser that follows from it.

The factor equals ∫ s exp(-s) exp(-s r²) ds over s > 0. So in its chart a component is a blend of
Gaussians, each narrowed by some exp(-s r²), and a few dozen values of s give the blend to ten
digits. The normaliser, the moments and the sampler all use this one quadrature.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.matrices import Matrix, apply, block_at
from mopg_ros.geometry.vectors import Vector, add, dot, scale, subtract, vector_at

# The trapezoid rule in log s converges geometrically, and at the same rate for any width.
_LOG_STEP = 1.0 / 3.0
_LARGEST_NARROWING = 30.0
_SMALLEST_RELATIVE_NARROWING = 1e-5


@kernel
def principal_axes(covariance: Array) -> tuple[Vector, Matrix]:
    """Eigenvalues and eigenvectors (rows) of the rotation block, by Jacobi's method."""
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = block_at(covariance, 0, 0)
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for _sweep in range(30):
        if abs(xy) + abs(xz) + abs(yz) <= 1e-17 * (xx + yy + zz):
            break
        if xy != 0.0:
            gap = 0.5 * (yy - xx)
            tangent = xy / (gap + math.copysign(math.hypot(gap, xy), gap))
            cosine = 1.0 / math.sqrt(1.0 + tangent * tangent)
            sine = tangent * cosine
            xx, yy, xy = xx - tangent * xy, yy + tangent * xy, 0.0
            xz, yz = cosine * xz - sine * yz, sine * xz + cosine * yz
            x, y = (
                subtract(scale(x, cosine), scale(y, sine)),
                add(scale(x, sine), scale(y, cosine)),
            )
        # Renaming the axes brings the next pair into the x-y plane.
        x, y, z, xx, yy, zz, xy, yz, xz = y, z, x, yy, zz, xx, yz, xz, xy
    return (max(xx, 0.0), max(yy, 0.0), max(zz, 0.0)), (x, y, z)


@kernel
def narrowed_shares(variances: Vector, narrowing: float) -> Vector:
    """The share of each principal variance that is left after narrowing by exp(-s r²)."""
    return (
        1.0 / (1.0 + 2.0 * narrowing * variances[0]),
        1.0 / (1.0 + 2.0 * narrowing * variances[1]),
        1.0 / (1.0 + 2.0 * narrowing * variances[2]),
    )


@kernel
def blend(variances: Vector, mean: Vector) -> tuple[Array, Array, float]:
    """The values of s, the mass of each, and their total C, for a Gaussian in principal axes.

    C = 2 ∫ s exp(-s) det(I + 2sS)^(-1/2) exp(-s mᵀ (I + 2sS)⁻¹ m) ds
    """
    squares = (mean[0] * mean[0], mean[1] * mean[1], mean[2] * mean[2])
    reach = min(1.0 + dot(add(variances, squares), (1.0, 1.0, 1.0)), 1e100)
    count = int(math.log(_LARGEST_NARROWING * reach / _SMALLEST_RELATIVE_NARROWING) / _LOG_STEP) + 2
    narrowings, masses = np.empty(count), np.empty(count)
    s, total = _LARGEST_NARROWING, 0.0
    for i in range(count):
        shares = narrowed_shares(variances, s)
        decay = math.exp(-s * (1.0 + dot(squares, shares)))
        narrowings[i] = s
        masses[i] = 2.0 * _LOG_STEP * s * s * decay * math.sqrt(shares[0] * shares[1] * shares[2])
        total += masses[i]
        s *= math.exp(-_LOG_STEP)
    return narrowings, masses, total


@kernel
def normalizers(means: Array, covariances: Array) -> Array:
    """C = 2 E[(1 + r²)⁻²] under each component's Gaussian."""
    values = np.empty(len(means))
    for k in range(len(means)):
        variances, axes = principal_axes(covariances[k])
        values[k] = blend(variances, apply(axes, vector_at(means, k)))[2]
    return values
