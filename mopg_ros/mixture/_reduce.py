"""Fewer components: which to drop, and which to hand on for merging."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.mixture._pose_moments import pool_poses
from mopg_ros.mixture.operations.components import Components, centred
from mopg_ros.mixture.operations.drop import survivors
from mopg_ros.mixture.operations.merge import merge_greedily
from mopg_ros.mixture.operations.merge_costs import CRITERIA
from mopg_ros.mixture.operations.pose_covariance import to_poses
from mopg_ros.mixture.operations.six_by_six import invert, padded

# Merging even a weightless component from far away widens its partner, so this much is dropped.
_NEGLIGIBLE_MASS = 1e-9


def heaviest(weights: Array, components: Components, count: int) -> tuple[Array, Components]:
    """At most count components, heaviest first and renormalised."""
    return selected(weights, components, np.argsort(-weights, kind="stable")[:count])


def reduce_components(
    weights: Array, components: Components, count: int, criterion: str
) -> tuple[Array, Components]:
    notable = survivors(weights, _NEGLIGIBLE_MASS, len(weights))[0]
    rest = heaviest(weights, components, max(count, len(notable)))
    if len(rest[0]) <= count:
        return rest
    return heaviest(*merge_cheapest(*rest, count, criterion), count)


def merge_two(weights: Array, components: Components, i: int, j: int) -> tuple[Array, Components]:
    """The merged component takes the place of the earlier one."""
    pair = np.array(sorted((i, j)))
    merged = merge_cheapest(weights[pair], _take(components, pair), 1, CRITERIA[0])
    rest = np.delete(np.arange(len(weights)), pair[1])
    weights, components = weights[rest], _take(components, rest)
    for array, row in zip((weights, *components), (merged[0], *merged[1]), strict=True):
        array[pair[0]] = row[0]
    return weights, components


def _take(components: Components, indices: Array) -> Components:
    points, means, covariances = components
    return points[indices], means[indices], covariances[indices]


def selected(weights: Array, components: Components, indices: Array) -> tuple[Array, Components]:
    return weights[indices] / weights[indices].sum(), _take(components, indices)


def merge_cheapest(
    weights: Array, components: Components, count: int, criterion: str
) -> tuple[Array, Components]:
    """Merge the cheapest pair until count are left. Those never merged stay exactly as they are."""
    weights, pooled = weights.copy(), centred(components)
    precision = np.zeros((6, 6))
    if criterion == "salmond":
        precision = pool_poses(weights, *to_poses(components))[2]
        invert(padded(precision))
    members = merge_greedily(weights, pooled, count, CRITERIA.index(criterion), precision)
    for result, original in zip(pooled, components, strict=True):
        result[members == 1] = original[members == 1]
    kept = members > 0
    return weights[kept], (pooled[0][kept], pooled[1][kept], pooled[2][kept])
