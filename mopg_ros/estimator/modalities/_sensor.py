"""How far a depth reading may be from a model's surface."""

import math
from typing import NamedTuple

from mopg_ros._jit import kernel, two_way


class Sensor(NamedTuple):
    """A camera's `DepthModel` against one object, as the kernels take it."""

    noise: float
    """Metres, at a range of 1 m."""
    edge_width: float
    surface_error: float
    """Metres by which the object differs from its model."""


@two_way
@kernel
def deviation_at(sensor: Sensor, depth: float) -> float:
    return math.hypot(sensor.noise * depth * depth, sensor.surface_error)
