"""Colours as shade leaves them."""

import math

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.geometry.vectors import Vector, dot


@kernel
def hue_of(colour: Array | Vector) -> Vector:
    """The logs of its channels, less their mean."""
    red, green, blue = colour[0] + tuning.DARK, colour[1] + tuning.DARK, colour[2] + tuning.DARK
    mean = math.log(red * green * blue) / 3
    return math.log(red) - mean, math.log(green) - mean, math.log(blue) - mean


@kernel
def hue_misfit(miss: Vector, hue: Vector) -> float:
    """The squared error, in variances, of a hue that is off by `miss`. Cameras fade or heighten a
    colour far more than they turn it into another."""
    vivid = dot(hue, hue) / 3
    along = dot(miss, hue) ** 2 / (9 * vivid + 1e-9)
    across = dot(miss, miss) / 3 - along
    faded = tuning.TINT_ERROR**2 + tuning.FADING**2 * vivid
    return float(along / faded + across / (tuning.TINT_ERROR**2 + tuning.TURNING**2 * vivid))


@kernel
def tone_of(colour: Array | Vector, white: float) -> float:
    """The log of its brightness over that of white."""
    return math.log(((colour[0] + colour[1] + colour[2]) / 3 + tuning.DARK) / (white + tuning.DARK))
