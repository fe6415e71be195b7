"""An open box that holds the objects."""

from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.poses import transformed

WALL = 0.006
"""Metres: the thickness that a bin's walls are given."""


@dataclass(frozen=True, eq=False)
class Bin:
    T_fixed_bin: Array
    """Its origin is the middle of its floor, with x along its length and z up."""
    size: Array
    """(3,) its inner length, width and height in metres."""

    @property
    def walls(self) -> list[tuple[Array, Array]]:
        """The middle (3,) and the whole sizes (3,) of each, in its own frame."""
        return [
            (
                side * across * (self.size + WALL) / 2 + [0, 0, self.size[2] / 2],
                np.where(across, WALL, self.size + [2 * WALL, 2 * WALL, 0]),
            )
            for across in np.eye(3)[:2]
            for side in (1, -1)
        ]

    def holds(self, points: Array) -> Array:
        """(N,) whether points in the fixed frame are within its walls, or heaped over them."""
        own = transformed(np.linalg.inv(self.T_fixed_bin), points)
        return np.asarray(
            (np.abs(own[:, :2]) <= self.size[:2] / 2).all(axis=1) & (own[:, 2] > -WALL)
        )
