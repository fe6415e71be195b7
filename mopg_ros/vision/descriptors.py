"""RootSIFT in bytes: square roots make Euclidean distance the better Hellinger distance."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import INTERPRETED, kernel
from mopg_ros.values import DESCRIPTOR_LENGTH

ROOT_NORM = 512.0


def root_sift(descriptors: Array) -> Array:
    """Plain SIFT (N, 128) to uint8 vectors of length ROOT_NORM."""
    roots = np.empty(descriptors.shape, np.uint8)
    store_roots(descriptors, roots, np.arange(len(roots)))
    return roots


@kernel
def store_roots(descriptors: Array, roots: Array, rows: Array) -> None:
    """The same, into those rows of a table."""
    for i, row in enumerate(rows):
        total, own = 1, roots[row]
        for k in range(DESCRIPTOR_LENGTH):
            total += int(descriptors[i, k])
        factor = np.float32(ROOT_NORM**2 / total)
        for k in range(DESCRIPTOR_LENGTH):
            root = math.sqrt(np.float32(descriptors[i, k]) * factor) + np.float32(0.5)
            own[k] = np.int32(min(root, np.float32(255)))


@kernel
def descriptor_distance(left: Array, i: int, right: Array, j: int) -> float:
    """Between two RootSIFT rows, as if of unit length: from 0 to 2."""
    # The casts keep the arithmetic narrow enough for the processor's byte instructions.
    total = np.int32(0)
    for k in range(DESCRIPTOR_LENGTH):
        difference = np.int16(np.int16(left[i, k]) - np.int16(right[j, k]))
        total = np.int32(total + np.int32(np.int32(difference) * np.int32(difference)))
    return float(total / ROOT_NORM**2)


@kernel
def inner_product(wide: Array, roots: Array, row: int) -> int:
    """Of a RootSIFT vector in int16 with a row. Among many rows this is the quicker way."""
    if INTERPRETED:
        return int(wide.astype(int) @ roots[row])
    total = np.int32(0)
    for k in range(DESCRIPTOR_LENGTH):
        total = np.int32(total + np.int32(np.int32(wide[k]) * np.int32(roots[row, k])))
    return int(total)


@kernel
def squared_lengths(roots: Array) -> Array:
    lengths = np.empty(len(roots), np.int32)
    for row in range(len(roots)):
        lengths[row] = inner_product(roots[row], roots, row)
    return lengths
