"""Between a centred component's covariance and the covariance of its samples in its chart.

The area factor narrows the rotation, so the two differ for wide components. Given the rotation,
the translation is not affected.
"""

import math

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.matrices import Matrix, apply, transposed
from mopg_ros.geometry.vectors import ORIGIN, Vector, add, scale, times, vector_at
from mopg_ros.mixture.operations.area import blend, narrowed_shares, principal_axes

# Samples can be more spread out than any component. One this wide is as good as uniform, unless
# samples lie next to a half turn: to hold those, it grows with the square of their variance.
_WIDEST_VARIANCE = 1e3
# Below this variance the area factor is lost in rounding.
_FLAT_VARIANCE = 1e-14


@kernel
def to_moments(covariance: Array) -> None:
    """Replace a component's covariance with that of its samples."""
    variances, axes = principal_axes(covariance)
    _rescale(covariance, axes, variances, kept_shares(variances)[0])


@kernel
def from_moments(covariance: Array) -> None:
    """Replace the covariance of samples with that of the component that would give them."""
    observed, axes = principal_axes(covariance)
    gains = (1.0, 1.0, 1.0)
    for _ in range(100):
        shares, squares = kept_shares(times(observed, gains))
        previous = gains
        gains = (
            _next_gain(gains[0], observed[0], shares[0], squares[0]),
            _next_gain(gains[1], observed[1], shares[1], squares[1]),
            _next_gain(gains[2], observed[2], shares[2], squares[2]),
        )
        change = 0.0
        for axis in range(3):
            change += abs(gains[axis] / previous[axis] - 1.0)
        if change < 1e-11:
            break
    _rescale(covariance, axes, observed, gains)


@kernel
def kept_shares(variances: Vector) -> tuple[Vector, Vector]:
    """The mean over the blend of each axis's narrowed share, and of its square."""
    narrowings, masses, total = blend(variances, ORIGIN)
    first, second = scale(variances, 0.0), scale(variances, 0.0)
    for i in range(len(masses)):
        shares = narrowed_shares(variances, narrowings[i])
        first = add(first, scale(shares, masses[i]))
        second = add(second, scale(times(shares, shares), masses[i]))
    return scale(first, 1.0 / total), scale(second, 1.0 / total)


@kernel
def _next_gain(gain: float, observed: float, share: float, square: float) -> float:
    """A bounded Newton step in log(gain) towards gain * share = 1."""
    slope = (3.0 * square - share * share) / (2.0 * share)
    step = min(max(-math.log(gain * share) / slope, -1.0), 1.0)
    largest = _WIDEST_VARIANCE * max(observed, 1.0 / max(observed, _FLAT_VARIANCE))
    return max(1.0, min(gain * math.exp(step), largest))


@kernel
def _rescale(covariance: Array, axes: Matrix, variances: Vector, factors: Vector) -> None:
    """Scale the rotation's principal variances, keeping the translation's law given rotation."""
    coupling = transposed(
        (
            apply(axes, vector_at(covariance, 3)),
            apply(axes, vector_at(covariance, 4)),
            apply(axes, vector_at(covariance, 5)),
        )
    )
    for axis in range(3):
        variance = variances[axis]
        if variance > _FLAT_VARIANCE:
            # How the whole pose moves with this one coordinate.
            response = axes[axis] + scale(coupling[axis], 1.0 / variance)
            added = variance * (factors[axis] - 1.0)
            for i in range(6):
                for j in range(i + 1):
                    covariance[i, j] += added * response[i] * response[j]
                    covariance[j, i] = covariance[i, j]
