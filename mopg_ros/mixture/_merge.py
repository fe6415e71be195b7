"""Merging components so that the moments of their samples are kept, and what a merge costs."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry._chart import balance_point, change_chart
from mopg_ros.geometry._linalg import cholesky, invert_spd
from mopg_ros.geometry._matrix import copy_matrix, store_quaternion, store_vector
from mopg_ros.geometry._scalar import Quaternion, add, dot, quaternion_at, scale, subtract
from mopg_ros.mixture._component import (
    ORIGIN,
    Components,
    carry_covariance,
    centred,
    translation_at,
)
from mopg_ros.mixture._density import Offset
from mopg_ros.mixture._moments import from_moments, to_moments

CRITERIA = ("runnalls", "symmetric_kl")
_RUNNALLS = CRITERIA.index("runnalls")

# A weightless component at a half turn would have no place in the common chart.
_SMALLEST_SHARE = 1e-15


def merge_cheapest(
    weights: Array, components: Components, count: int, criterion: str
) -> tuple[Array, Components]:
    """Merge the cheapest pair until count are left. Those never merged stay exactly as they are."""
    weights, pooled = weights.copy(), centred(*components)
    members = _merge_greedily(weights, pooled, count, CRITERIA.index(criterion))
    for result, original in zip(pooled, components, strict=True):
        result[members == 1] = original[members == 1]
    kept = members > 0
    return weights[kept], (pooled[0][kept], pooled[1][kept], pooled[2][kept])


@kernel
def _merge_greedily(weights: Array, components: Components, count: int, criterion: int) -> Array:
    """Works in place on centred components. Returns how many originals each one now stands for."""
    points, means, covariances = components
    size = len(weights)
    members, log_dets = np.ones(size), np.empty(size)
    first, second, pooled = np.empty((6, 6)), np.empty((6, 6)), np.empty((6, 6))
    # Only the lower triangle is used: costs[i, j] for j < i, with the cheapest j of each row.
    costs, partners = np.empty((size, size)), np.zeros(size, np.int64)
    for k in range(size):
        to_moments(covariances[k])
        copy_matrix(covariances[k], pooled)
        log_dets[k] = _log_det(pooled)

    changed = -1
    for _ in range(size - count):
        for i in range(1, size):
            if members[i] > 0.0:
                whole_row = changed < 0 or i == changed
                for j in range(0 if whole_row else changed, i if whole_row else changed + 1):
                    if j < i and members[j] > 0.0:
                        costs[i, j] = _cost(
                            weights, components, log_dets, j, i, criterion, first, second, pooled
                        )
        changed, gone = _cheapest_pair(costs, partners, members, changed)
        chart, share, _gap, _growth = _pool(
            weights, components, changed, gone, first, second, pooled
        )
        shift = subtract(translation_at(means, gone), translation_at(means, changed))
        store_vector(means, changed, 3, add(translation_at(means, changed), scale(shift, share)))
        store_quaternion(points, changed, chart)
        copy_matrix(pooled, covariances[changed])
        log_dets[changed] = _log_det(pooled)
        weights[changed] += weights[gone]
        members[changed] += members[gone]
        members[gone] = 0.0

    for k in range(size):
        if members[k] > 1.0:
            from_moments(covariances[k])
    return members


@kernel
def _cheapest_pair(costs: Array, partners: Array, members: Array, changed: int) -> tuple[int, int]:
    """Bring each row's cheapest partner up to date after a merge, and pick the best of them."""
    best = -1
    for i in range(1, len(members)):
        if members[i] == 0.0:
            continue
        if changed < 0 or changed in (i, partners[i]) or members[partners[i]] == 0.0:
            # Component 0 is always there, since a merge keeps the lower index.
            partners[i] = 0
            for j in range(1, i):
                if members[j] > 0.0 and costs[i, j] < costs[i, partners[i]]:
                    partners[i] = j
        elif changed < i and costs[i, changed] < costs[i, partners[i]]:
            partners[i] = changed
        if best < 0 or costs[i, partners[i]] < costs[best, partners[best]]:
            best = i
    return partners[best], best


@kernel
def _pool(
    weights: Array,
    components: Components,
    i: int,
    j: int,
    first: Array,
    second: Array,
    pooled: Array,
) -> tuple[Quaternion, float, Offset, tuple[float, float]]:
    """Fill in the covariances of i, of j and of both together, in the chart where they balance.

    Returns that chart, j's share of the weight, the gap between the means, and 1 + r² of each.
    """
    points, means, covariances = components
    total = weights[i] + weights[j]
    share = weights[j] / total if total > 1e-300 else 0.5
    share = min(max(share, _SMALLEST_SHARE), 1.0 - _SMALLEST_SHARE)
    chart = balance_point(quaternion_at(points, i), quaternion_at(points, j), share)
    start, start_jacobian = change_chart(quaternion_at(points, i), chart, ORIGIN)
    end, end_jacobian = change_chart(quaternion_at(points, j), chart, ORIGIN)
    carry_covariance(start_jacobian, covariances[i], first)
    carry_covariance(end_jacobian, covariances[j], second)
    gap = subtract(end, start) + subtract(translation_at(means, j), translation_at(means, i))
    for row in range(6):
        for column in range(6):
            within = (1.0 - share) * first[row, column] + share * second[row, column]
            pooled[row, column] = within + share * (1.0 - share) * gap[row] * gap[column]
    return chart, share, gap, (1.0 + dot(start, start), 1.0 + dot(end, end))


@kernel
def _cost(
    weights: Array,
    components: Components,
    log_dets: Array,
    i: int,
    j: int,
    criterion: int,
    first: Array,
    second: Array,
    pooled: Array,
) -> float:
    """λi D(i, merged) + λj D(j, merged), which bounds the divergence D of the whole mixture.

    With the Kullback-Leibler divergence as D, this is Runnalls's bound
    ½ [(λi + λj) log det Σij - λi log det Σi - λj log det Σj].
    """
    _chart, share, gap, growth = _pool(weights, components, i, j, first, second, pooled)
    if criterion == _RUNNALLS:
        log_det = _log_det(pooled)
        # The change of chart multiplies a covariance's determinant by (1 + r²)⁴.
        for_i = 0.5 * (log_det - log_dets[i] - 4.0 * math.log(growth[0]))
        for_j = 0.5 * (log_det - log_dets[j] - 4.0 * math.log(growth[1]))
    else:
        for_i = _symmetric_kl(first, pooled, gap, share)
        for_j = _symmetric_kl(second, pooled, gap, 1.0 - share)
    cost: float = weights[i] * for_i + weights[j] * for_j
    return math.inf if math.isnan(cost) else cost


@kernel
def _symmetric_kl(one: Array, other: Array, gap: Offset, fraction: float) -> float:
    """KL both ways round, summed, between Gaussians whose means differ by fraction * gap."""
    one_inverse, other_inverse = invert_spd(_padded(one))[0], invert_spd(_padded(other))[0]
    total = 0.0
    for i in range(6):
        for j in range(6):
            spread = fraction * fraction * gap[i] * gap[j]
            total += one_inverse[i, j] * (other[i, j] + spread)
            total += other_inverse[i, j] * (one[i, j] + spread)
    return 0.5 * total - 6.0


@kernel
def _log_det(covariance: Array) -> float:
    """Overwrites its argument."""
    return cholesky(_padded(covariance), covariance)


@kernel
def _padded(covariance: Array) -> Array:
    """Widen the diagonal in place by a hair, so that certain components have a cost too."""
    for i in range(6):
        covariance[i, i] += 1e-13 * covariance[i, i] + 1e-24
    return covariance
