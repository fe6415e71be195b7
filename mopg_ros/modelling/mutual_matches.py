"""Matching the descriptors of two pictures."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.vision.descriptors import ROOT_NORM

# On squared distances.
_RATIO, _FARTHEST = 0.8**2, 0.35


def mutual_matches(left: Array, right: Array) -> Array:
    """(M, 2) the RootSIFT rows that are each other's nearest, and clearly so."""
    if min(len(left), len(right)) < 2:
        return np.zeros((0, 2), int)
    likeness, rows = left.astype(np.float32) @ right.T.astype(np.float32), np.arange(len(left))
    nearest = likeness.argmax(axis=1)
    best = likeness[rows, nearest]
    mutual = best >= likeness.max(axis=0)[nearest]
    likeness[rows, nearest] = 0
    first, second = 2 - 2 * np.array([best, likeness.max(axis=1)]) / ROOT_NORM**2
    clear = mutual & (first < np.minimum(_RATIO * second, _FARTHEST))
    return np.column_stack([rows[clear], nearest[clear]])
