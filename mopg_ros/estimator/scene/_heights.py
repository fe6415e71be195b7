"""Readings as seen from above."""

from functools import cached_property

import cv2
import numpy as np

from mopg_ros._common import Array


class HeightMap:
    """The highest reading in each cell of a grid over x and y; NaN where there is none."""

    def __init__(self, corner: Array, cell: float, tops: Array) -> None:
        self.corner, self.cell, self.tops = corner, cell, tops

    @classmethod
    def of(cls, points: Array, bounds: Array, cell: float) -> "HeightMap":
        """Of points (N, 3), within bounds (2, 2)."""
        shape = np.maximum(np.rint(np.ptp(bounds, axis=0) / cell), 1).astype(int)
        found = cls(
            bounds.mean(axis=0) - cell * shape / 2, cell, np.full(shape, np.nan, np.float32)
        )
        own = points[((bounds[0] <= points[:, :2]) & (points[:, :2] <= bounds[1])).all(axis=1)]
        np.fmax.at(found.tops, found.cells_of(own[:, :2]), own[:, 2].astype(np.float32))
        return found

    def cells_of(self, places: Array) -> tuple[Array, ...]:
        """The indices of the cell nearest to each place (N, 2)."""
        cells = ((places - self.corner) / self.cell).clip(0, np.subtract(self.tops.shape, 1))
        return tuple(cells.astype(int).T)

    @cached_property
    def centres(self) -> Array:
        """(X, Y, 2)."""
        cells = np.moveaxis(np.indices(self.tops.shape), 0, -1)
        return np.asarray(self.corner + self.cell * (cells + 0.5))

    @cached_property
    def filled(self) -> Array:
        """With a cell between readings as high as its neighbours, and the rest as low as any."""
        tops = np.nan_to_num(self.tops, nan=np.fmin.reduce(self.tops, axis=None, initial=1e6))
        closed = cv2.morphologyEx(tops, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
        return np.where(np.isnan(self.tops), closed, tops)
