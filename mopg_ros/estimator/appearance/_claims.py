"""Which object explains each part of a picture."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance.cues import fits
from mopg_ros.estimator.modalities import Alignment, Canvas, DepthBuffer, Lens, cell_at

# The side of a cell; and how far a claim reaches from the middle of a patch, in its sides.
_CELL_PIXELS, _REACH = 4, 0.9


class Claims:
    """Owners count from 1. Spots are rows that start with x / z and y / z."""

    def __init__(self, canvas: Canvas) -> None:
        self._lens = canvas.lens.scaled(1 / _CELL_PIXELS, 1 / _CELL_PIXELS)
        self._owners = np.zeros(np.array(canvas.size[::-1]) // _CELL_PIXELS + 1, np.int32)

    def add(self, alignment: Alignment, owner: int) -> None:
        """Claim the patches that fit, within its outline and where they have no owner yet."""
        spots = alignment.patches["spot"][fits(alignment.patches) > 0.5]
        radius = round(_REACH * alignment.side * self._lens.fx)
        _claim(
            self._owners, self._lens, spots, radius, alignment.prediction.visibility.buffer, owner
        )

    def are_taken(self, points: Array) -> Array:
        """(N,) for points (N, 3) in the camera's frame."""
        return self.owners((points / points[:, 2:]).astype(float)) > 0

    def owners(self, spots: Array) -> Array:
        return _owners_at(self._owners, self._lens, np.array(spots, order="C"))


@kernel
def _claim(
    owners: Array, lens: Lens, spots: Array, radius: int, outline: DepthBuffer, owner: int
) -> None:
    for spot in spots:
        row, column = _cell(owners, lens, spot)
        for i in range(max(row - radius, 0), min(row + radius + 1, owners.shape[0])):
            for j in range(max(column - radius, 0), min(column + radius + 1, owners.shape[1])):
                if not owners[i, j] and (i - row) ** 2 + (j - column) ** 2 <= radius**2:
                    x, y = (j - lens.cx) / lens.fx, (i - lens.cy) / lens.fy
                    owners[i, j] = owner * (outline.nearest[cell_at(outline, x, y)] < math.inf)


@kernel
def _owners_at(owners: Array, lens: Lens, spots: Array) -> Array:
    found = np.empty(len(spots), np.int64)
    for k in range(len(spots)):
        found[k] = owners[_cell(owners, lens, spots[k])]
    return found


@kernel
def _cell(owners: Array, lens: Lens, spot: Array) -> tuple[int, int]:
    row, column = round(spot[1] * lens.fy + lens.cy), round(spot[0] * lens.fx + lens.cx)
    return min(max(row, 0), owners.shape[0] - 1), min(max(column, 0), owners.shape[1] - 1)
