"""Where a surface does not look as modelled: paper, tape or a cable may lie there, too thin for the
depth to show.

Each side has a light of its own, and shade may darken any broad part of it. What is brighter than
its side, darker than shade, dark and narrow, of another hue, or plain where there should be print
is a blemish, if it stands out from how well the rest fits, and is more than a speck.
"""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance.cues import _tuning as tuning
from mopg_ros.estimator.modalities import (
    Alignment,
    Layer,
    SurfelLevel,
    colour_at,
    depth_at,
    hue_of,
    level_of_detail,
    shows,
    tone_of,
    visibility_of,
)
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.vectors import as_vector, put

# The cosine of the steepest view that is judged; and metres from which a nearer thing is no film.
_LEAST_FACING, _HIDING = 0.35, 0.015
# The tone from which a pixel is too bright to show print; and the change of normal at a crease.
_SATURATED, _CREASE = 2.8, 0.7
_FEWEST_POINTS, _MOST_FITTED, _NEIGHBOURHOOD = 20, 800, 7
_SIDES = np.vstack([np.eye(3), -np.eye(3)])


def blemishes_in(alignment: Alignment) -> Array:
    """(N, 3) from the object's centre, along the camera's axes."""
    known, pose = alignment.hypothesis.known, alignment.hypothesis.pose
    # An object may be followed at a coarser level, at which a cable would not show.
    surfels, layer = level_of_detail(known, max(pose[1][2], known.radius), alignment.canvas)
    spots = visibility_of(pose, surfels).spots
    rows, seen, modelled = _looks(surfels, spots, layer)
    if len(rows) < _FEWEST_POINTS:
        return np.zeros((0, 3))
    grid = _Grid(spots[rows, :2] * pose[1][2] / surfels.spacing)
    expected = _as_lit(seen, modelled, (surfels.normals[rows] @ _SIDES.T).argmax(axis=1))
    narrow = 2 * round(tuning.NARROW / surfels.spacing / 2) + 1
    odd = _is_foreign(seen, expected, grid, narrow)
    odd |= _lacks_print(seen, expected, grid) & (grid.highest(seen, 5)[:, 0] < _SATURATED)
    # At an outline or a crease, what lies beyond it bleeds in.
    odd &= grid.is_inner & (grid.range(surfels.normals[rows], 5) < _CREASE)
    odd &= grid.share(odd, _NEIGHBOURHOOD) > tuning.BLEMISHED_SHARE
    found = rows[_grown(odd, seen, grid, narrow) if odd.any() else odd]
    return quaternion.rotate(np.array(pose[0]), surfels.points[found])


class _Grid:
    """Points in the image, in cells of a spacing, to be set against their neighbours."""

    def __init__(self, places: Array) -> None:
        self._columns, self._rows = np.rint(places - places.min(axis=0)).astype(int).T + 2
        self._shape = self._rows.max() + 3, self._columns.max() + 3

    def highest(self, values: Array, side: int) -> Array:
        """(N, K) of values (N, K), within a square of so many cells round each point."""
        image = np.full((*self._shape, values.shape[1]), -np.inf, np.float32)
        image[self._rows, self._columns] = values
        spread = np.atleast_3d(cv2.dilate(image, np.ones((side, side))))
        return np.asarray(np.maximum(spread[self._rows, self._columns], values))

    def lowest(self, values: Array, side: int) -> Array:
        return -self.highest(-values, side)

    def range(self, values: Array, side: int) -> Array:
        """(N,) the distance between those two."""
        return np.asarray(
            np.linalg.norm(self.highest(values, side) - self.lowest(values, side), axis=1)
        )

    def share(self, mask: Array, side: int) -> Array:
        """(N,) of the cells of such a square, that have a point of the mask (N,)."""
        return np.asarray(cv2.blur(self._drawn(mask), (side, side))[self._rows, self._columns])

    @property
    def is_inner(self) -> Array:
        """(N,) away from the outline."""
        filled = cv2.dilate(self._drawn(slice(None)), np.ones((3, 3)))
        return np.asarray(cv2.erode(filled, np.ones((5, 5)))[self._rows, self._columns] > 0)

    def _drawn(self, rows: Array | slice) -> Array:
        image = np.zeros(self._shape, np.float32)
        image[self._rows[rows], self._columns[rows]] = 1
        return image


@kernel
def _looks(surfels: SurfelLevel, spots: Array, layer: Layer) -> tuple[Array, Array, Array]:
    """The rows (N,) of the points that show, and their tones and hues (N, 4) in the picture and on
    the model."""
    rows, looks, count = np.empty(len(spots), np.int64), np.empty((2, len(spots), 4)), 0
    for i in range(len(spots)):
        x, y, z = as_vector(spots[i])
        if spots[i, 3] < _LEAST_FACING or not shows(layer, x, y):
            continue
        if 0 < depth_at(layer, x, y) < z - _HIDING:
            continue
        seen = (
            colour_at(layer, x, y, 0)[0],
            colour_at(layer, x, y, 1)[0],
            colour_at(layer, x, y, 2)[0],
        )
        # A surface without colours is all of one.
        own = as_vector(surfels.colours[i]) if surfels.colours[i, 3] > 254 else (1.0, 1.0, 1.0)
        put(looks[0, count], (tone_of(seen, 0.0),) + hue_of(seen))
        put(looks[1, count], (tone_of(own, 0.0),) + hue_of(own))
        rows[count], count = i, count + 1
    return rows[:count], looks[0, :count], looks[1, :count]


def _as_lit(seen: Array, modelled: Array, sides: Array) -> Array:
    """(N, 4) the model's looks under the camera's contrast, the lamp's hue, and the light of each
    point's side. They are fitted again without the quarter that fits worst."""
    fitting = some = np.arange(0, len(seen), 1 + len(seen) // _MOST_FITTED)
    on_sides = [np.flatnonzero(sides == side) for side in np.unique(sides)]
    for _ in range(2):
        spread, floor = modelled[fitting] - modelled[fitting].mean(axis=0), 0.01 * len(some)
        contrast = ((spread * seen[fitting]).sum(axis=0) + floor) / (
            (spread**2).sum(axis=0) + floor
        )
        lit = contrast.clip(0.5, 1.5) * modelled
        lit[:, 1:] += np.median((seen[some] - lit[some])[:, 1:], axis=0)
        for own in on_sides:
            lit[own, 0] += np.median(seen[own, 0] - lit[own, 0])
        misfits = ((seen[some] - lit[some]) ** 2).sum(axis=1)
        fitting = some[np.argsort(misfits)[: 3 * len(some) // 4]]
    return np.asarray(lit)


def _is_foreign(seen: Array, expected: Array, grid: _Grid, narrow: int) -> Array:
    """(N,) whether no shade explains a colour. Shade is at least `narrow` cells wide."""
    misses = seen - expected
    usual = np.median(np.abs(misses[:, 0])), np.median(np.linalg.norm(misses[:, 1:], axis=1))
    tone, hue = np.maximum(tuning.LEAST_DIFFERENCES, tuning.STANDS_OUT * np.array(usual))
    # The print may be a cell off, so any colour between the model's nearby ones is in order.
    excess = seen - seen.clip(grid.lowest(expected, 3), grid.highest(expected, 3))
    shade = grid.lowest(grid.highest(excess[:, :1], narrow), narrow)[:, 0]
    darker = excess[:, 0] < shade.clip(-tuning.DEEPEST_SHADE, 0) - tone
    return np.asarray(
        darker | (excess[:, 0] > tone) | (np.linalg.norm(excess[:, 1:], axis=1) > hue)
    )


def _grown(odd: Array, seen: Array, grid: _Grid, steps: int) -> Array:
    """(N,) with the neighbours of their own colour. Paper goes on over the white of a print."""
    for _ in range(steps):
        low = grid.lowest(np.where(odd[:, None], seen, np.inf), 3)
        high = grid.highest(np.where(odd[:, None], seen, -np.inf), 3)
        beyond = np.maximum(low - seen, seen - high).max(axis=1)
        odd = odd | (beyond < tuning.SAME_COLOUR)
    return odd


def _lacks_print(seen: Array, expected: Array, grid: _Grid) -> Array:
    """(N,) whether the picture is far plainer there than it usually is against the model."""
    shown, printed = grid.range(seen, 5), grid.range(expected, 3)
    has_print = printed > tuning.LEAST_PRINT
    if not has_print.any():
        return np.asarray(has_print)
    usual = np.median(shown[has_print] / printed[has_print])
    return np.asarray(has_print & (tuning.STANDS_OUT * shown < usual * printed))
