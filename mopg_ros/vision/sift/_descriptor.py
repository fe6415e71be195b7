"""A keypoint's histograms of gradients, from a grid that is turned and scaled with it.

The layer is blurred by the keypoint's own scale, so four samples along a cell say about as much
as all of its pixels.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.vision.sift._gradients import to_polar
from mopg_ros.vision.sift._scale_space import RING

_CELLS, _DIRECTIONS, _PER_CELL = 4, 8, 4
# Each cell also takes from half of its neighbours, and the gradients lie between the samples.
_SIDE = (_CELLS + 1) * _PER_CELL + 1
_SAMPLES, _LENGTH = _SIDE**2, _CELLS**2 * _DIRECTIONS
# A cell's width in the keypoint's sigmas; the most that an entry keeps of the length; and that.
_CELL_WIDTH, _CLIP, _NORM = 3.0, 0.2, 512.0
REACH = _CELL_WIDTH * (_CELLS + 1) / math.sqrt(2)
"""Of the grid's corners, in the keypoint's sigmas."""

_DOWN, _ACROSS = np.indices((_SIDE, _SIDE), np.float32).reshape(2, -1) - _SIDE // 2
_MIDDLES = (np.arange(_SIDE - 1) - (_SIDE - 2) / 2) / _PER_CELL
_SHARES = np.array(
    (1 - abs(_MIDDLES - (np.arange(_CELLS) - (_CELLS - 1) / 2)[:, None])).clip(0)
    * np.exp(-2 * (_MIDDLES / _CELLS) ** 2),
    np.float32,
)
"""(cells, gradients) along either axis, with the Gaussian window."""


@kernel
def describe(
    ring: Array,
    height: int,
    keypoint: tuple[float, float, float, float],
    scratch: Array,
    out: Array,
) -> None:
    """Fill `out` (128,) for x, y, sigma and an angle in radians."""
    samples, lengths, turns, inside = scratch[3], scratch[0], scratch[1], scratch[2]
    _sample(ring, height, keypoint, scratch)
    count = _SAMPLES - _SIDE - 1
    for k in range(count):
        rising = samples[k + 1] - samples[k + _SIDE]
        falling = samples[k + _SIDE + 1] - samples[k]
        # OpenCV counts a descriptor's directions against its keypoints' angles.
        lengths[k], turns[k] = rising + falling, rising - falling
    to_polar(lengths, turns, inside[:count])
    _normalise(_pooled(lengths, turns, scratch), out)


@kernel
def _sample(
    ring: Array, height: int, keypoint: tuple[float, float, float, float], scratch: Array
) -> None:
    """The grid's values, bilinear, into the fourth row; and into the third, whether each lies in
    the image."""
    x, y = np.float32(keypoint[0]), np.float32(keypoint[1])
    step, angle = _CELL_WIDTH / _PER_CELL * keypoint[2], keypoint[3]
    cosine, sine = np.float32(step * math.cos(angle)), np.float32(step * math.sin(angle))
    width, flat, zero = ring.shape[1], ring.ravel(), np.float32(0)
    right, bottom = np.float32(width - 1.01), np.float32(height - 1.01)
    us, vs, inside, samples = scratch[0], scratch[1], scratch[2], scratch[3]
    uppers, lowers = scratch[4].view(np.uint32), scratch[5].view(np.uint32)
    for k in range(_SAMPLES):
        u, v = x + cosine * _ACROSS[k] - sine * _DOWN[k], y + sine * _ACROSS[k] + cosine * _DOWN[k]
        inside[k] = (u > zero) & (u < right) & (v > zero) & (v < bottom)
        u, v = u if u > zero else zero, v if v > zero else zero
        u, v = u if u < right else right, v if v < bottom else bottom
        column, row = np.int32(u), np.int32(v)
        us[k], vs[k] = u - np.float32(column), v - np.float32(row)
        uppers[k] = (row & (RING - 1)) * width + column
        lowers[k] = ((row + 1) & (RING - 1)) * width + column
    for k in range(_SAMPLES):
        a, b = flat[uppers[k]], flat[np.uint32(uppers[k] + 1)]
        c, d = flat[lowers[k]], flat[np.uint32(lowers[k] + 1)]
        upper, lower = a + us[k] * (b - a), c + us[k] * (d - c)
        samples[k] = upper + vs[k] * (lower - upper)


@kernel
def _pooled(lengths: Array, turns: Array, scratch: Array) -> Array:
    """(128,) each gradient shared between its two nearest directions, then down, then across."""
    wide = _SIDE * _DIRECTIONS
    spread, bands = scratch[4, : _SIDE * wide], scratch[5, : _CELLS * wide]
    cells = scratch[3, :_LENGTH]
    spread[:], cells[:] = 0, 0
    for k in range(_SAMPLES - _SIDE - 1):
        place = turns[k] * np.float32(_DIRECTIONS)
        first = np.int32(place)
        share = lengths[k] * (place - np.float32(first))
        spread[np.uint32(k * _DIRECTIONS + (first & (_DIRECTIONS - 1)))] = lengths[k] - share
        spread[np.uint32(k * _DIRECTIONS + ((first + 1) & (_DIRECTIONS - 1)))] = share
    for cell in range(_CELLS):
        band, rows = bands[cell * wide :], spread[cell * _PER_CELL * wide :]
        shares = _SHARES[cell, cell * _PER_CELL :]
        for n in range(wide):
            total = np.float32(0)
            for row in range(2 * _PER_CELL):
                total += shares[row] * rows[row * wide + n]
            band[n] = total
    for down in range(_CELLS):
        for across in range(_CELLS):
            for column in range(across * _PER_CELL, (across + 2) * _PER_CELL):
                share = _SHARES[across, column]
                for n in range(_DIRECTIONS):
                    cells[(down * _CELLS + across) * _DIRECTIONS + n] += (
                        share * bands[down * wide + column * _DIRECTIONS + n]
                    )
    return cells


@kernel
def _normalise(cells: Array, out: Array) -> None:
    """To bytes, with no entry so large that one strong edge would decide a match."""
    squares = clipped = np.float32(1e-20)
    for k in range(_LENGTH):
        squares += cells[k] * cells[k]
    most = np.float32(_CLIP * math.sqrt(squares))
    for k in range(_LENGTH):
        cells[k] = cells[k] if cells[k] < most else most
        clipped += cells[k] * cells[k]
    factor, half, top = np.float32(_NORM / math.sqrt(clipped)), np.float32(0.5), np.float32(255)
    for k in range(_LENGTH):
        value = cells[k] * factor + half
        out[k] = np.int32(value if value < top else top)
