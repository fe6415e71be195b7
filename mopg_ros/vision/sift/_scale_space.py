"""The blurred layers of one octave, as rings that hold their latest rows."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel

SIGMA, INTERVALS = 1.6, 3
"""Pixels of blur in an octave's first layer, and the layers from there to twice that."""
LAYERS, RING = INTERVALS + 3, 128
SOURCE = LAYERS
"""The ring that holds the first octave before any blur."""

# A camera's image is taken to be blurred by half a pixel, which its doubling makes one.
_SIGMAS = np.append(1.0, SIGMA * 2 ** (np.arange(LAYERS) / INTERVALS))
_STEPS = np.sqrt(np.diff(_SIGMAS**2))
# The taps to either side come in pairs.
RADII = tuple(2 * math.ceil(1.5 * step) for step in _STEPS.tolist())
PADDING = max(RADII)


def _taps() -> Array:
    """(LAYERS, 1 + PADDING) from the middle outwards, of the blur that gives each layer."""
    offsets = np.arange(1 + PADDING)
    taps = np.exp(-0.5 * (offsets / _STEPS[:, None]) ** 2) * (offsets <= np.array(RADII)[:, None])
    return np.asarray(taps / (2 * taps.sum(axis=1, keepdims=True) - taps[:, :1]), np.float32)


TAPS = _taps()


@inlined
@kernel
def row_of(rings: Array, layer: int, y: int) -> Array:
    return rings[layer, y & (RING - 1)]  # type: ignore[no-any-return]


@kernel
def double_row(image: Array, y: int, between: Array, row: Array) -> None:
    """Row y of the image at twice its size, by linear interpolation. `between` is scratch."""
    height, width = image.shape
    near, far = image[y // 2], image[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
    heavy, light, inner = np.float32(0.75), np.float32(0.25), between[1:]
    for x in range(width):
        inner[x] = heavy * near[x] + light * far[x]
    between[0], between[width + 1], right = inner[0], inner[width - 1], between[2:]
    for x in range(width):
        row[2 * x] = heavy * inner[x] + light * between[x]
        row[2 * x + 1] = heavy * inner[x] + light * right[x]


@kernel
def blur_row(rings: Array, layer: int, y: int, height: int, taps: Array, between: Array) -> None:
    """Row y of a layer, from the rows of the one before it, mirrored at the borders."""
    before, radius, width = layer - 1 if layer else SOURCE, RADII[layer], rings.shape[2]
    column = between[PADDING : PADDING + width]
    _scale(column, taps[0], row_of(rings, before, y))
    for k in range(1, radius, 2):
        nearer = _rows_at(rings, before, y, k, height)
        _add_pairs(column, taps[k], nearer, taps[k + 1], _rows_at(rings, before, y, k + 1, height))
    for k in range(1, radius + 1):
        between[PADDING - k] = column[_mirrored(-k, width)]
        between[PADDING + width - 1 + k] = column[_mirrored(width - 1 + k, width)]
    row = row_of(rings, layer, y)
    _scale(row, taps[0], column)
    for k in range(1, radius, 2):
        nearer = between[PADDING - k :], between[PADDING + k :]
        farther = between[PADDING - k - 1 :], between[PADDING + k + 1 :]
        _add_pairs(row, taps[k], nearer, taps[k + 1], farther)


@inlined
@kernel
def _mirrored(index: int, length: int) -> int:
    return max(length - 1 - abs(length - 1 - abs(index)), 0)


@inlined
@kernel
def _rows_at(rings: Array, layer: int, y: int, offset: int, height: int) -> tuple[Array, Array]:
    above, below = _mirrored(y - offset, height), _mirrored(y + offset, height)
    return row_of(rings, layer, above), row_of(rings, layer, below)


@inlined
@kernel
def _scale(total: Array, tap: float, values: Array) -> None:
    for x in range(len(total)):
        total[x] = tap * values[x]


@inlined
@kernel
def _add_pairs(
    total: Array,
    tap: float,
    pair: tuple[Array, Array],
    next_tap: float,
    next_pair: tuple[Array, Array],
) -> None:
    (a, b), (c, d) = pair, next_pair
    for x in range(len(total)):
        total[x] += tap * (a[x] + b[x]) + next_tap * (c[x] + d[x])
