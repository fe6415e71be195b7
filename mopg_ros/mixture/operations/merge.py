"""Merging the cheapest components, so that the moments of their samples are kept."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.matrices import copy_matrix, store_quaternion, store_vector
from mopg_ros.geometry.vectors import add, scale, subtract
from mopg_ros.mixture.operations.components import Components, translation_at
from mopg_ros.mixture.operations.merge_costs import (
    CRITERIA,
    isd_cost,
    pool_pair,
    runnalls_cost,
    salmond_cost,
    symmetric_kl_cost,
)
from mopg_ros.mixture.operations.moments import from_moments, to_moments
from mopg_ros.mixture.operations.six_by_six import eliminate, padded

_RUNNALLS, _SYMMETRIC_KL, _SALMOND, _ISD = range(len(CRITERIA))


@kernel
def merge_greedily(
    weights: Array, components: Components, count: int, criterion: int, precision: Array
) -> Array:
    """Works in place on centred components. Returns how many originals each one now stands for."""
    points, means, covariances = components
    size = len(weights)
    members, determinants = np.ones(size), np.empty(size)
    first, second, pooled = scratch = np.empty((6, 6)), np.empty((6, 6)), np.empty((6, 6))
    # Only the lower triangle is used: costs[i, j] for j < i, with the cheapest j of each row.
    costs, partners = np.empty((size, size)), np.zeros(size, np.int64)
    for k in range(size):
        to_moments(covariances[k])
        copy_matrix(covariances[k], pooled)
        determinants[k] = eliminate(padded(pooled))

    changed = -1
    for _ in range(size - count):
        for i in range(1, size):
            if members[i] > 0.0:
                whole_row = changed < 0 or i == changed
                for j in range(0 if whole_row else changed, i if whole_row else changed + 1):
                    if j < i and members[j] > 0.0:
                        costs[i, j] = _cost(
                            criterion, weights, components, determinants, precision, j, i, scratch
                        )
        changed, gone = _cheapest_pair(costs, partners, members, changed)
        chart, share, _gap, _growth = pool_pair(
            weights, components, changed, gone, first, second, pooled
        )
        shift = subtract(translation_at(means, gone), translation_at(means, changed))
        store_vector(means, changed, 3, add(translation_at(means, changed), scale(shift, share)))
        store_quaternion(points, changed, chart)
        copy_matrix(pooled, covariances[changed])
        determinants[changed] = eliminate(padded(pooled))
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


@inlined
@kernel
def _cost(
    criterion: int,
    weights: Array,
    components: Components,
    determinants: Array,
    precision: Array,
    i: int,
    j: int,
    scratch: tuple[Array, Array, Array],
) -> float:
    if criterion == _SALMOND:
        return salmond_cost(weights, components, i, j, precision)
    first, second, pooled = scratch
    _chart, share, gap, growth = pool_pair(weights, components, i, j, first, second, pooled)
    weight: float = weights[i] + weights[j]
    if criterion == _RUNNALLS:
        cost = runnalls_cost(weights, determinants, i, j, growth, pooled)
    elif criterion == _SYMMETRIC_KL:
        cost = weight * symmetric_kl_cost(share, gap, first, second, pooled)
    else:
        cost = weight * weight * isd_cost(share, gap, first, second, pooled)
    return math.inf if math.isnan(cost) else cost
