"""What merging two centred components gives, and what it costs under each criterion.

The costs use the covariances that `pool_pair` filled in as scratch space.
"""

import math
from typing import Literal, get_args

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME
from mopg_ros.geometry.vectors import (
    Quaternion,
    add,
    conjugate,
    dot,
    multiply,
    quaternion_at,
    scale,
    subtract,
    to_rotation_vector,
    vector_at,
)
from mopg_ros.mixture.operations.components import (
    Components,
    Offset,
    in_common_chart,
    translation_at,
)
from mopg_ros.mixture.operations.six_by_six import eliminate, invert, padded

Criterion = Literal["runnalls", "symmetric_kl", "salmond", "isd"]
CRITERIA = get_args(Criterion)
Scratch = tuple[Array, Array, Array]

# A weightless component at a half turn would have no place in the common chart.
_SMALLEST_SHARE = 1e-15


@inlined
@kernel
def pool_pair(
    components: Components, i: int, j: int, share: float, scratch: Scratch
) -> tuple[Quaternion, Offset, tuple[float, float]]:
    """`in_common_chart`, with the covariances of i, of j and of both together left in scratch."""
    first, second, pooled = scratch
    chart, gap, growth = in_common_chart(components, i, components, j, share, first, second)
    for row in range(6):
        for column in range(6):
            within = (1.0 - share) * first[row, column] + share * second[row, column]
            pooled[row, column] = within + share * (1.0 - share) * gap[row] * gap[column]
    return chart, gap, growth


@kernel
def share_of(weights: Array, i: int, j: int) -> float:
    """The share of j in the pair's weight."""
    total = weights[i] + weights[j]
    share = weights[j] / total if total > 1e-300 else 0.5
    return float(min(max(share, _SMALLEST_SHARE), 1.0 - _SMALLEST_SHARE))


@inlined
@kernel
def runnalls_cost(
    share: float, determinants: Array, i: int, j: int, growth: tuple[float, float], pooled: Array
) -> float:
    """½ [log det Σij - λi log det Σi - λj log det Σj] bounds the KL divergence, per unit weight."""
    merged = eliminate(padded(pooled))
    # The change of chart multiplies a covariance's determinant by (1 + r²)⁴.
    for_i = math.log(merged / (determinants[i] * growth[0] ** 4))
    for_j = math.log(merged / (determinants[j] * growth[1] ** 4))
    return 0.5 * float((1.0 - share) * for_i + share * for_j)


@kernel
def symmetric_kl_cost(share: float, gap: Offset, scratch: Scratch) -> float:
    """Per unit of the pair's weight: each one's KL to and from the merged, weighted and summed."""
    first, second, pooled = scratch
    if math.isnan(invert(padded(first)) + invert(padded(second))):
        return math.nan
    padded(pooled)
    # The traces under the merged covariance average to 6, which cancels half of the constant.
    total = -6.0
    for i in range(6):
        for j in range(6):
            spread = gap[i] * gap[j]
            total += (1.0 - share) * first[i, j] * (pooled[i, j] + share**2 * spread)
            total += share * second[i, j] * (pooled[i, j] + (1.0 - share) ** 2 * spread)
    return 0.5 * total


@inlined
@kernel
def salmond_cost(weights: Array, components: Components, i: int, j: int, precision: Array) -> float:
    """λi λj / (λi + λj) dᵀ Σ⁻¹ d, for the step d between the means, as ROS orders a covariance."""
    points, means, _covariances = components
    turn = to_rotation_vector(
        multiply(quaternion_at(points, j), conjugate(quaternion_at(points, i)))
    )
    step = subtract(translation_at(means, j), translation_at(means, i)) + turn
    total = 0.0
    for row in range(6):
        for column in range(6):
            total += step[row] * precision[row, column] * step[column]
    return float(total * weights[i] * weights[j] / max(weights[i] + weights[j], 1e-300))


@kernel
def isd_cost(share: float, gap: Offset, scratch: Scratch) -> float:
    """Per squared unit of the pair's weight: ∫ (pair - merged)², from six products of Gaussians."""
    covariances = (padded(scratch[0]), padded(scratch[1]), padded(scratch[2]))
    places, amounts = (-share, 1.0 - share, 0.0), (1.0 - share, share, -1.0)
    precision = np.empty((6, 6))
    total = 0.0
    for a in range(3):
        for b in range(a + 1):
            overlap = _overlap(gap, places[a], covariances[a], places[b], covariances[b], precision)
            total += (1.0 if a == b else 2.0) * amounts[a] * amounts[b] * overlap
    return total


@inlined
@kernel
def _overlap(gap: Offset, a: float, one: Array, b: float, other: Array, precision: Array) -> float:
    """The integral over S3 x R3 of the product of two chart densities, at a gap and at b gap."""
    for i in range(6):
        for j in range(6):
            precision[i, j] = one[i, j] + other[i, j]
    determinant = invert(precision)
    squared_distance, peak = 0.0, scale((gap[0], gap[1], gap[2]), a)
    for i in range(6):
        pull = 0.0
        for j in range(6):
            pull += precision[i, j] * (b - a) * gap[j]
        squared_distance += (b - a) * gap[i] * pull
        peak = add(peak, scale(vector_at(one, i), pull))
    # The sphere's area factor is taken where the product peaks.
    area = 2.0 / (1.0 + float(dot(peak, peak))) ** 2
    return math.exp(-0.5 * squared_distance - LOG_GAUSSIAN_VOLUME) / (area * math.sqrt(determinant))
