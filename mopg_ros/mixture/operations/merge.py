"""Merging the cheapest components, so that the moments of their samples are kept."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.matrices import copy_matrix
from mopg_ros.geometry.vectors import add, scale
from mopg_ros.mixture.operations.components import Components, store_component, translation_at
from mopg_ros.mixture.operations.merge_costs import (
    CRITERIA,
    Scratch,
    isd_cost,
    pool_pair,
    runnalls_cost,
    salmond_cost,
    share_of,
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
    size, scratch = len(weights), (np.empty((6, 6)), np.empty((6, 6)), np.empty((6, 6)))
    members, determinants = np.ones(size), np.empty(size)
    # Only the lower triangle is used: costs[i, j] for j < i, with the cheapest j of each row.
    costs, partners = np.empty((size, size)), np.zeros(size, np.int64)
    for k in range(size):
        to_moments(components[2][k])
        determinants[k] = _determinant(components[2][k], scratch[2])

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
        _merge(weights, components, changed, gone, scratch)
        determinants[changed] = _determinant(components[2][changed], scratch[2])
        members[changed] += members[gone]
        members[gone] = 0.0

    for k in range(size):
        if members[k] > 1.0:
            from_moments(components[2][k])
    return members


@kernel
def merge_alike(weights: Array, components: Components, kinds: Array, bound: float) -> None:
    """Merge, in place, centred components of one kind that are nearly the same. Some weights
    become 0. The divergence is bounded as if both weighed alike, lest a light rival be lost."""
    scratch, covariances = (np.empty((6, 6)), np.empty((6, 6)), np.empty((6, 6))), components[2]
    determinants = np.empty(len(weights))
    for j in range(len(weights)):
        determinants[j] = _determinant(covariances[j], scratch[2])
        for i in range(j):
            if kinds[i] == kinds[j] and weights[i] > 0.0 and weights[j] > 0.0:
                growth = pool_pair(components, i, j, 0.5, scratch)[2]
                if runnalls_cost(0.5, determinants, i, j, growth, scratch[2]) < bound:
                    to_moments(covariances[i])
                    to_moments(covariances[j])
                    _merge(weights, components, i, j, scratch)
                    from_moments(covariances[i])


@kernel
def _merge(weights: Array, components: Components, i: int, j: int, scratch: Scratch) -> None:
    """Give component i the weight and the moments of both."""
    share, start = share_of(weights, i, j), translation_at(components[1], i)
    chart, gap, _ = pool_pair(components, i, j, share, scratch)
    position = add(start, scale((gap[3], gap[4], gap[5]), share))
    store_component(components, i, (chart, position), scratch[2])
    weights[i], weights[j] = weights[i] + weights[j], 0.0


@kernel
def _determinant(covariance: Array, scratch: Array) -> float:
    copy_matrix(covariance, scratch)
    return eliminate(padded(scratch))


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
    scratch: Scratch,
) -> float:
    if criterion == _SALMOND:
        return salmond_cost(weights, components, i, j, precision)
    share = share_of(weights, i, j)
    _, gap, growth = pool_pair(components, i, j, share, scratch)
    weight: float = weights[i] + weights[j]
    if criterion == _RUNNALLS:
        cost = weight * runnalls_cost(share, determinants, i, j, growth, scratch[2])
    elif criterion == _SYMMETRIC_KL:
        cost = weight * symmetric_kl_cost(share, gap, scratch)
    else:
        cost = weight * weight * isd_cost(share, gap, scratch)
    return math.inf if math.isnan(cost) else cost
