"""Gradients in polar form, by arithmetic alone, so that several are taken at once."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel

# The arc tangent from 0 to 1 in turns, as an odd polynomial that is right to 0.04 degrees.
_ARC_TANGENT = tuple(np.float32(c / math.tau) for c in (0.995354, -0.288679, 0.079331))
_QUARTER, _HALF, _WHOLE, _TINY = map(np.float32, (0.25, 0.5, 1.0, 1e-20))


@kernel
def to_polar(along_x: Array, along_y: Array, weights: Array) -> None:
    """In place: x becomes the weighted length, and y the angle from x towards y, from 0 to 1."""
    for k in range(len(weights)):
        x, y = along_x[k], along_y[k]
        is_steep = abs(y) > abs(x)
        ratio = (abs(x) if is_steep else abs(y)) / ((abs(y) if is_steep else abs(x)) + _TINY)
        square = ratio * ratio
        turns = ratio * (_ARC_TANGENT[0] + square * (_ARC_TANGENT[1] + square * _ARC_TANGENT[2]))
        turns = _QUARTER - turns if is_steep else turns
        turns = _HALF - turns if x < 0 else turns
        along_x[k] = weights[k] * np.sqrt(x * x + y * y)
        along_y[k] = _WHOLE - turns if y < 0 else turns
