"""Weighted pose samples: checking, thinning and clustering them for a fit."""

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.checks import as_batch, as_rotations
from mopg_ros.geometry.quaternion import to_matrix
from mopg_ros.mixture.operations.validation import as_shape

# Weights (N,) that sum to 1, unit quaternions (N, 4) and translations (N, 3).
Samples = tuple[Array, Array, Array]

VARIANCE_FLOOR = 1e-18
_CLUSTERING_ITERATIONS = 5


def as_samples(
    quaternions: ArrayLike, translations: ArrayLike, weights: ArrayLike | None
) -> Samples:
    rotations = as_rotations("quaternions", quaternions)
    if rotations.ndim != 2 or not len(rotations):
        raise InputError(f"quaternions must have shape (N, 4), N >= 1, not {rotations.shape}")
    size = len(rotations)
    positions = as_batch("translations", as_shape("translations", translations, size, 3), 3)
    shares = np.ones(size) if weights is None else as_shape("weights", weights, size)
    if not ((shares >= 0.0).all() and 0.0 < shares.sum() < np.inf):
        raise InputError("weights must be finite and not negative, with a positive sum")
    return shares / shares.sum(), rotations, positions


def with_weight(samples: Samples) -> Samples:
    """Those that count. A cluster of the others alone would have no mean."""
    weights, quaternions, translations = samples
    # Smaller weights vanish when squared.
    used = weights > 1e-100
    return weights[used], quaternions[used], translations[used]


def thinned(samples: Samples, size: int, rng: np.random.Generator) -> Samples:
    weights, quaternions, translations = samples
    if len(weights) <= size:
        return samples
    chosen = rng.choice(len(weights), size=size, p=weights)
    return np.full(size, 1.0 / size), quaternions[chosen], translations[chosen]


def flat_features(samples: Samples) -> Array:
    """Flat coordinates that ignore a quaternion's sign and the unit of length."""
    weights, quaternions, translations = samples
    parts = [
        part - weights @ part for part in (to_matrix(quaternions).reshape(-1, 9), translations)
    ]
    return np.hstack(
        [part / np.sqrt(weights @ (part**2).sum(axis=1) + VARIANCE_FLOOR) for part in parts]
    )


def cluster(features: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Labels from k-means, seeded with the best of a few k-means++ draws for each centre."""
    lengths = (features**2).sum(axis=1)

    def distances_to(centres: Array) -> Array:
        squares = (centres**2).sum(axis=1)[:, None] - 2.0 * centres @ features.T + lengths
        return np.asarray(np.maximum(squares, 0.0))

    centres = features[rng.choice(len(weights), size=1, p=weights)]
    nearest = distances_to(centres)[0]
    while len(centres) < count and (unexplained := weights @ nearest) > 0.0:
        candidates = features[rng.choice(len(weights), size=4, p=weights * nearest / unexplained)]
        outcomes = np.minimum(distances_to(candidates), nearest)
        best = np.argmin(outcomes @ weights)
        centres, nearest = np.vstack([centres, candidates[best]]), outcomes[best]
    for _ in range(_CLUSTERING_ITERATIONS):
        labels: Array = distances_to(centres).argmin(axis=0)
        memberships = (labels == np.unique(labels)[:, None]) * weights
        centres = memberships @ features / memberships.sum(axis=1, keepdims=True)
    return labels
