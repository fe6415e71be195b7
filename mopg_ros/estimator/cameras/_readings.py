"""Inverse depth, in which a plane is linear and a triangulating sensor's error is even."""

import numpy as np

from mopg_ros._common import Array

# Metres; anything outside is no reading, as is a 16-bit image's largest number of millimetres.
_NEAREST, _FARTHEST = 1e-3, 65.0


def inverse(depth: Array) -> Array:
    """1 / metres as float32, and 0 where unknown."""
    known = (depth > _NEAREST) & (depth < _FARTHEST)
    return np.divide(1, depth, out=np.zeros(depth.shape, np.float32), where=known)


def nearest(image: Array, x: Array, y: Array) -> Array:
    """The image's values at the pixels nearest to x and y, or at its border."""
    rows = np.clip(np.rint(y).astype(int), 0, image.shape[0] - 1)
    return np.asarray(image[rows, np.clip(np.rint(x).astype(int), 0, image.shape[1] - 1)])
