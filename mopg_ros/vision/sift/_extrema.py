"""Extrema of the differences between an octave's layers, to a fraction of a pixel and a layer."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.vectors import Vector, cross, dot, scale
from mopg_ros.vision.sift._scale_space import INTERVALS, RING, row_of

BORDER, MOST_MOVES = 5, 4
"""Pixels: from the border within which there are none, and that one may move from its row."""
# The ratio of the principal curvatures from which an extremum is on an edge.
_EDGE_RATIO = 10.0

Extremum = tuple[int, int, int, Vector, float]
"""Its layer, row and column; the offset from those along x, y and the layers; and its strength."""


@kernel
def mark_peaks(rings: Array, layer: int, y: int, least: float, rows: Array, marks: Array) -> None:
    """Mark the pixels of a row that are extrema within their own difference, and beyond ±least.

    `rows` (4, W) is a ring of that difference, which gains row y + 1.
    """
    lower, upper = row_of(rings, layer, y + 1), row_of(rings, layer + 1, y + 1)
    above, middle, below = rows[(y - 1) & 3], rows[y & 3], rows[(y + 1) & 3]
    for x in range(len(below)):
        below[x] = upper[x] - lower[x]
    inner, floor = marks[1:], np.float32(least)
    for x in range(len(below) - 2):
        value, high, low = middle[x + 1], floor, -floor
        for other in (
            above[x], above[x + 1], above[x + 2], middle[x],
            middle[x + 2], below[x], below[x + 1], below[x + 2],
        ):  # fmt: skip
            high, low = other if other > high else high, other if other < low else low
        inner[x] = (value >= high) | (value <= low)


@inlined
@kernel
def _difference(rings: Array, layer: int, y: int, x: int) -> float:
    row = y & (RING - 1)
    return rings[layer + 1, row, x] - rings[layer, row, x]  # type: ignore[no-any-return]


@kernel
def is_extremum(rings: Array, layer: int, y: int, x: int) -> bool:
    """Whether a marked pixel is beyond its neighbours in the differences before and after too."""
    value = _difference(rings, layer, y, x)
    for dy, dx in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)):
        for other in (layer - 1, layer + 1):
            if (_difference(rings, other, y + dy, x + dx) - value) * value > 0:
                return False
    return True


@kernel
def refined(rings: Array, layer: int, y: int, x: int, height: int) -> Extremum:
    """At the peak of a quadratic, moving on while that is nearer to another sample. Its strength
    is 0 if it does not settle, or lies on an edge."""
    start = y
    for moves in range(1 + MOST_MOVES):
        value, slope, (a, b, c) = _quadratic(rings, layer, y, x)
        cofactors = cross(b, c), cross(c, a), cross(a, b)
        solved = dot(cofactors[0], slope), dot(cofactors[1], slope), dot(cofactors[2], slope)
        offset = scale(solved, -1.0 / dot(a, cofactors[0]))
        longest = max(abs(offset[0]), abs(offset[1]), abs(offset[2]))
        # A peak midway between two samples seems from each to be nearer to the other.
        if longest < (0.5 if moves < MOST_MOVES else 0.6):
            offset = _within_half(offset[0]), _within_half(offset[1]), _within_half(offset[2])
            trace, determinant = a[0] + b[1], a[0] * b[1] - a[1] ** 2
            is_blob = trace**2 * _EDGE_RATIO < (_EDGE_RATIO + 1) ** 2 * determinant
            return layer, y, x, offset, is_blob * abs(value + 0.5 * dot(slope, offset))
        if not longest < RING:
            break
        x, y, layer = x + round(offset[0]), y + round(offset[1]), layer + round(offset[2])
        inside = BORDER <= x < rings.shape[2] - BORDER and BORDER <= y < height - BORDER
        if not (inside and 1 <= layer <= INTERVALS and abs(y - start) <= MOST_MOVES):
            break
    return layer, y, x, (0.0, 0.0, 0.0), 0.0


@inlined
@kernel
def _within_half(offset: float) -> float:
    return min(max(offset, -0.5), 0.5)


@kernel
def _quadratic(
    rings: Array, layer: int, y: int, x: int
) -> tuple[float, Vector, tuple[Vector, Vector, Vector]]:
    """The value, the gradient and the Hessian along x, y and the layers, by central differences."""

    def at(dx: int, dy: int, ds: int) -> float:
        return float(_difference(rings, layer + ds, y + dy, x + dx))

    value = at(0, 0, 0)
    right, left, below, above = at(1, 0, 0), at(-1, 0, 0), at(0, 1, 0), at(0, -1, 0)
    after, before = at(0, 0, 1), at(0, 0, -1)
    xy = (at(1, 1, 0) - at(-1, 1, 0) - at(1, -1, 0) + at(-1, -1, 0)) / 4
    xs = (at(1, 0, 1) - at(-1, 0, 1) - at(1, 0, -1) + at(-1, 0, -1)) / 4
    ys = (at(0, 1, 1) - at(0, -1, 1) - at(0, 1, -1) + at(0, -1, -1)) / 4
    xx, yy, ss = right + left - 2 * value, below + above - 2 * value, after + before - 2 * value
    slope = (right - left) / 2, (below - above) / 2, (after - before) / 2
    return value, slope, ((xx, xy, xs), (xy, yy, ys), (xs, ys, ss))
