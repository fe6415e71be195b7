"""Fewer components: which to drop, and which to hand on for merging."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.mixture._component import Components
from mopg_ros.mixture._merge import merge_cheapest
from mopg_ros.mixture._merge_costs import CRITERIA

# Merging even a weightless component from far away widens its partner, so this much is dropped.
_NEGLIGIBLE_MASS = 1e-9


def heaviest(weights: Array, components: Components, count: int) -> tuple[Array, Components]:
    """At most count components, heaviest first and renormalised."""
    return _select(weights, components, _by_weight(weights)[:count])


def drop_lightest(
    weights: Array, components: Components, max_mass: float, keep: int
) -> tuple[Array, Components, float]:
    """The rest, in order and renormalised, and the mass dropped."""
    kept, dropped = np.split(_by_weight(weights), [min(keep, _count_beyond(weights, max_mass))])
    return *_select(weights, components, np.sort(kept)), float(weights[dropped].sum())


def reduce_components(
    weights: Array, components: Components, count: int, criterion: str
) -> tuple[Array, Components]:
    rest = heaviest(weights, components, max(count, _count_beyond(weights, _NEGLIGIBLE_MASS)))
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


def _by_weight(weights: Array) -> Array:
    return np.argsort(-weights, kind="stable")


def _count_beyond(weights: Array, mass: float) -> int:
    """How many components are left without the lightest that weigh at most mass together."""
    within = np.cumsum(np.sort(weights)) <= mass * (1.0 + 1e-12)
    return max(1, len(weights) - int(within.sum()))


def _take(components: Components, indices: Array) -> Components:
    points, means, covariances = components
    return points[indices], means[indices], covariances[indices]


def _select(weights: Array, components: Components, indices: Array) -> tuple[Array, Components]:
    return weights[indices] / weights[indices].sum(), _take(components, indices)
