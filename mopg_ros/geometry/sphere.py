"""Directions spread evenly over the sphere."""

import numpy as np

from mopg_ros._common import Array


def even_directions(count: int, widest: float = np.pi) -> Array:
    """(count, 3) unit vectors on a Fibonacci spiral, within that angle of z."""
    steps = np.arange(count) + 0.5
    heights, azimuths = 1 - (1 - np.cos(widest)) * steps / count, np.pi * (3 - np.sqrt(5)) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(azimuths), radii * np.sin(azimuths), heights])
