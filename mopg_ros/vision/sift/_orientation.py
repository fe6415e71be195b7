"""The dominant directions of the gradients round a keypoint."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.vision.sift._gradients import to_polar
from mopg_ros.vision.sift._scale_space import RING

BINS = 36
# The window's sigma in the keypoint's; its radius in its own; and the share of the highest peak
# that another needs.
_WINDOW, _REACH, _NOTABLE = 1.5, 3.0, 0.8


@kernel
def orientations(
    ring: Array, height: int, y: int, x: int, sigma: float, scratch: Array, angles: Array
) -> int:
    """Fill `angles` with the peaks of their histogram, in radians. Returns how many there are."""
    count = _gather(ring, height, y, x, _WINDOW * sigma, scratch)
    lengths, turns, (bins, smooth) = scratch[0], scratch[1], (scratch[3], scratch[3, 4 * BINS :])
    to_polar(lengths, turns, scratch[2, :count])
    # Neighbours fall in one bin, so they take turns between histograms, and need not wait.
    bins[: 4 * BINS] = 0
    for k in range(count):
        nearest = np.uint32(turns[k] * np.float32(BINS) + np.float32(0.5))
        bins[np.uint32((k & 3) * BINS + nearest * (nearest < BINS))] += lengths[k]
    for k in range(BINS):
        bins[k] += bins[k + BINS] + bins[k + 2 * BINS] + bins[k + 3 * BINS]
    highest, found = 0.0, 0
    for k in range(BINS):
        near = bins[(k - 1) % BINS] + bins[(k + 1) % BINS]
        far = bins[(k - 2) % BINS] + bins[(k + 2) % BINS]
        smooth[k] = 6 * bins[k] + 4 * near + far
        highest = max(highest, smooth[k])
    for k in range(BINS):
        before, peak, after = smooth[(k - 1) % BINS], smooth[k], smooth[(k + 1) % BINS]
        if peak >= _NOTABLE * highest and peak > before and peak > after:
            shift = 0.5 * (before - after) / (before - 2 * peak + after)
            angles[found], found = (k + shift) % BINS * math.tau / BINS, found + 1
    return found


@kernel
def _gather(ring: Array, height: int, y: int, x: int, sigma: float, scratch: Array) -> int:
    """Put the gradients within reach, and their Gaussian weights, in the first three rows."""
    radius, count, bell = round(_REACH * sigma), 0, scratch[3]
    factor, step, decay = 1.0, math.exp(-0.5 / sigma**2), math.exp(-1.0 / sigma**2)
    for k in range(radius + 1):
        bell[radius + k] = bell[radius - k] = factor
        factor, step = factor * step, step * decay
    left, right = max(x - radius, 1), min(x + radius + 1, ring.shape[1] - 1)
    for row in range(max(y - radius, 1), min(y + radius + 1, height - 1)):
        above, middle, below = (row - 1) & (RING - 1), row & (RING - 1), (row + 1) & (RING - 1)
        weight = bell[row - y + radius]
        for k in range(right - left):
            column, n = np.uint64(left + k), np.uint64(count + k)
            scratch[0, n] = (
                ring[middle, np.uint64(left + 1 + k)] - ring[middle, np.uint64(left - 1 + k)]
            )
            scratch[1, n] = ring[below, column] - ring[above, column]
            scratch[2, n] = weight * bell[np.uint64(left - x + radius + k)]
        count += right - left
    return count
