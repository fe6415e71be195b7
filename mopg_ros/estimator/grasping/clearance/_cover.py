"""Whether something lies on an object, or hangs over it in its way up."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.estimator.grasping.clearance._obstacles import NOTHING, UNSEEN, Obstacles
from mopg_ros.estimator.grasping.clearance._scene import PlacedSolid
from mopg_ros.geometry.matrices import apply, block_at
from mopg_ros.geometry.normal import above
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.vectors import add, vector_at

_CELLS_PER_SPACING, _CLOSING = 3, np.ones((7, 7), np.uint8)
# The share of the worst point's risk from which a point is named with it.
_NOTABLE = 0.05
# Deviations beyond which a point is no risk.
_SAFE = 5.0


class Cover(NamedTuple):
    risk: float
    """That lifting the object lifts or meets something else."""
    owner: int
    """Of what is likeliest to be there."""
    place: Array
    """(3,) where that is."""
    points: Array = np.zeros((0, 3))
    """(N, 3) those of that owner which cover it."""


class Footprint(NamedTuple):
    """An object as seen from above, on a grid of level cells."""

    T_level_fixed: Array
    tops: Array
    """The height of the highest point in each cell."""
    insets: Array
    """Each cell's distance inside the outline."""
    cell: float

    @classmethod
    def of(cls, placed: PlacedSolid, axes: Array) -> "Footprint":
        """`axes` (3, 3) has the level directions, and then up, as its columns."""
        T_level_fixed, cell = np.eye(4), placed.solid.spacing / _CELLS_PER_SPACING
        T_level_fixed[:3, :3] = axes.T
        points = transformed(T_level_fixed @ placed.T_fixed_model, placed.solid.points)
        T_level_fixed[:3, 3] = -(corner := points.min(axis=0) - len(_CLOSING) * cell)
        return cls(T_level_fixed, *_from_above(points - corner, cell), cell)

    def lies_under(self, points: Array) -> Array:
        """(N,) whether each point is inside its outline, and higher than its top there."""
        level = transformed(self.T_level_fixed, points)
        cells = tuple(
            (level[:, :2] / self.cell).clip(0, np.subtract(self.tops.shape, 1)).astype(int).T
        )
        return np.asarray((self.insets[cells] > 0) & (level[:, 2] > self.tops[cells]))


def cover_of(footprint: Footprint, owner: int, obstacles: Obstacles, run_up: float) -> Cover:
    """A point covers an object by being both inside its outline from above, and higher than its top
    there. Neighbours that only touch its sides do not."""
    T_level_fixed, tops, insets, cell = footprint
    centres = transformed(T_level_fixed, obstacles.centres)
    far = np.array([*(cell * np.array(tops.shape)), tops.max() + run_up])
    reach = obstacles.radii[:, None]
    near = ((centres > -reach) & (centres < far + reach)).all(axis=1)
    blocks = np.flatnonzero(near & (obstacles.owners != owner))
    rows, of_block = obstacles.rows_of(blocks)
    risks = _risks(obstacles, rows, of_block, T_level_fixed, tops, insets, cell)
    rows, owners, risks = rows[risks > 0], obstacles.owners[of_block[risks > 0]], risks[risks > 0]
    if not len(rows):
        return Cover(0.0, NOTHING, np.zeros(3))
    clear = math.prod(1 - risks[owners == each].max() for each in np.unique(owners))
    # What is seen explains the shadow that it casts, so it is named first.
    worst = (risks + ((owners != UNSEEN) & (risks > 0.1))).argmax()
    covering = rows[(owners == owners[worst]) & (risks >= _NOTABLE * risks[worst])]
    place, points = obstacles.points[rows[worst]], obstacles.points[covering]
    return Cover(1 - float(clear), int(owners[worst]), place, points)


def _from_above(points: Array, cell: float) -> tuple[Array, Array]:
    cells = (points[:, :2] / cell).astype(int)
    tops = np.zeros(cells.max(axis=0) + len(_CLOSING), np.float32)
    np.maximum.at(tops, tuple(cells.T), points[:, 2].astype(np.float32))
    tops = cv2.morphologyEx(tops, cv2.MORPH_CLOSE, _CLOSING)
    insets = cv2.distanceTransform((tops > 0).astype(np.uint8), cv2.DIST_L2, 5)
    return tops, np.float32(cell) * (insets - np.float32(0.5))


@kernel
def _risks(
    obstacles: Obstacles,
    rows: Array,
    blocks: Array,
    T_level_fixed: Array,
    tops: Array,
    insets: Array,
    cell: float,
) -> Array:
    """(N,) for each of some points, given by their rows and their blocks."""
    turn, shift = block_at(T_level_fixed, 0, 0), vector_at(T_level_fixed.T, 3)
    risks = np.zeros(len(rows))
    for k, block in enumerate(blocks):
        x, y, z = add(apply(turn, vector_at(obstacles.points, rows[k])), shift)
        if not (0 <= x < cell * tops.shape[0] and 0 <= y < cell * tops.shape[1]):
            continue
        chance, over, high = obstacles.chances[block], tuning.OVERHANG, tuning.ABOVE
        if obstacles.owners[block] == UNSEEN:
            chance, over, high = tuning.HIDING_CHANCE, tuning.HIDING_ROOM, tuning.HIDING_ROOM
        inset, top = insets[int(x / cell), int(y / cell)], tops[int(x / cell), int(y / cell)]
        least = min((inset - over[0]) / over[1], (z - top - high[0]) / high[1])
        if inset > 0 and least > -_SAFE:
            risks[k] = chance * above(0.0, least, 1.0)
    return risks
