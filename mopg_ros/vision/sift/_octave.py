"""The features in a band of one octave's rows."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.values import DESCRIPTOR_LENGTH
from mopg_ros.vision.sift._descriptor import REACH, describe
from mopg_ros.vision.sift._extrema import BORDER, MOST_MOVES, is_extremum, mark_peaks, refined
from mopg_ros.vision.sift._orientation import BINS, orientations
from mopg_ros.vision.sift._scale_space import (
    INTERVALS,
    LAYERS,
    PADDING,
    RADII,
    RING,
    SIGMA,
    SOURCE,
    TAPS,
    blur_row,
    double_row,
    row_of,
)

# Rows: that a keypoint reads to either side of where it was marked; by which each layer lags the
# source; and by which the search does.
_READ = math.ceil(REACH * SIGMA * 2 ** (1 + 0.5 / INTERVALS)) + MOST_MOVES + 2
_LAGS = tuple(np.cumsum(RADII).tolist())
_SEARCH_LAG = max(_LAGS[INTERVALS] + _READ, _LAGS[-1] + MOST_MOVES + 1)
assert _SEARCH_LAG + _READ < RING
# The share of the least strength that a sample needs for its peak to be sought.
_PROMISING = 0.7
# No image has a keypoint in fewer of an octave's pixels than this, but for made-up patterns.
_PIXELS_PER_KEYPOINT = 24
_SCRATCH = (6, 4000)


@kernel
def features_in_band(
    source: Array, is_first: bool, rows: tuple[int, int], least: float, following: Array
) -> tuple[Array, Array]:
    """Rows of x, y, sigma, angle and strength in the octave's pixels, and their descriptors.

    The `source` is the image for the first octave, and else the first layer. The band's part of the
    next octave's source goes to `following`. No result depends on how the rows are cut in bands.
    """
    height, width = (1 + is_first) * source.shape[0], (1 + is_first) * source.shape[1]
    rings = np.empty((LAYERS + 1, RING, width), np.float32)
    between = np.empty(width + 2 * PADDING, np.float32)
    differences = np.zeros((INTERVALS, 4, width), np.float32)
    marks, scratch = np.zeros(8 * (width // 8 + 1), np.uint8), np.empty(_SCRATCH, np.float32)
    room = (rows[1] - rows[0]) * width // _PIXELS_PER_KEYPOINT + BINS
    found = np.empty((room, 5)), np.empty((room, DESCRIPTOR_LENGTH), np.uint8)
    count, start, angles = 0, rows[0] - _SEARCH_LAG, np.empty(BINS)
    for newest in range(max(start, 0), rows[1] + _SEARCH_LAG):
        if is_first and newest < height:
            double_row(source, newest, between, row_of(rings, SOURCE, newest))
        for layer in range(LAYERS):
            y = newest - _LAGS[layer]
            if not max(start + _LAGS[layer], 0) <= y < height:
                continue
            if layer or is_first:
                blur_row(rings, layer, y, height, TAPS[layer], between)
            else:
                _thin(source[y], 1, row_of(rings, 0, y))
        y = newest - _SEARCH_LAG
        if y >= rows[0] and y % 2 == 0 and y // 2 < len(following):
            _thin(row_of(rings, INTERVALS, y), 2, following[y // 2])
        for layer in range(1, 1 + INTERVALS * (max(rows[0], BORDER) - 2 <= y < height - BORDER)):
            mark_peaks(rings, layer, y, _PROMISING * least, differences[layer - 1], marks)
            if y >= max(rows[0], BORDER):
                place = layer, y, height
                count = _add_marked(rings, place, marks, least, (scratch, angles), found, count)
    return found[0][:count], found[1][:count]


@kernel
def _thin(row: Array, stride: int, kept: Array) -> None:
    for x in range(len(kept)):
        kept[x] = row[np.uint64(stride * x)]


@kernel
def _add_marked(
    rings: Array,
    place: tuple[int, int, int],
    marks: Array,
    least: float,
    scratch: tuple[Array, Array],
    found: tuple[Array, Array],
    count: int,
) -> int:
    """Add the keypoints that the marks of a layer's row lead to. Returns the new count."""
    (marked_layer, marked_row, height), (keypoints, descriptors) = place, found
    words, (values, angles) = marks.view(np.uint64), scratch
    for word in range(len(words)):
        for column in range(8 * word, 8 * word + 8 * (words[word] != 0)):
            if not (marks[column] and BORDER <= column < rings.shape[2] - BORDER):
                continue
            if not is_extremum(rings, marked_layer, marked_row, column):
                continue
            layer, y, x, offset, strength = refined(rings, marked_layer, marked_row, column, height)
            if strength < least or count + BINS > len(keypoints):
                continue
            sigma = SIGMA * 2 ** ((layer + offset[2]) / INTERVALS)
            for k in range(orientations(rings[layer], height, y, x, sigma, values, angles)):
                keypoint = x + offset[0], y + offset[1], sigma, angles[k]
                describe(rings[layer], height, keypoint, values, descriptors[count])
                for n, value in enumerate(keypoint + (strength,)):
                    keypoints[count, n] = value
                count += 1
    return count
