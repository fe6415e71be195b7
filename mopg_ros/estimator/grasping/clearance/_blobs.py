"""Readings that are joined to one another. A thing has extent, and a stray blob has not."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.clearance import _tuning as tuning


def without_strays(depth: Array, focal: float) -> Array:
    """(H, W) metres, with a hole for each blob that a sensor's false matches have left in the air:
    too small to be a thing, and too far from all things to stand on them or be a piece of one.
    `focal` is in pixels."""
    blobs, extents = blobs_in(depth, focal, tuning.NARROWEST_THING)
    return np.where(_are_held(depth, blobs, extents, focal)[blobs], depth, 0)


@kernel
def blobs_in(depth: Array, focal: float, step: float) -> tuple[Array, Array]:
    """Labels (H, W) for the readings that are joined by less than a step, 0 in a hole; and by
    label, the longer side of the blob in metres."""
    blobs, extents, count = np.zeros(depth.shape, np.int32), np.zeros(depth.size + 1), 0
    cells = np.empty((depth.size, 2), np.int32)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            if depth[row, column] > 0 and not blobs[row, column]:
                count += 1
                blobs[row, column], cells[0, 0], cells[0, 1] = count, row, column
                extents[count] = _flood(depth, step, blobs, cells) * depth[row, column] / focal
    return blobs, extents[: count + 1]


@kernel
def _flood(depth: Array, step: float, blobs: Array, cells: Array) -> int:
    """Spread the label of the first of `cells`, a queue. Returns the longer side in cells."""
    top, bottom, left, right = depth.shape[0], 0, depth.shape[1], 0
    done, size = 0, 1
    while done < size:
        y, x = cells[done, 0], cells[done, 1]
        top, bottom, left, right = min(top, y), max(bottom, y), min(left, x), max(right, x)
        done += 1
        for i in range(max(y - 1, 0), min(y + 2, depth.shape[0])):
            for j in range(max(x - 1, 0), min(x + 2, depth.shape[1])):
                if not blobs[i, j] and depth[i, j] > 0 and abs(depth[i, j] - depth[y, x]) < step:
                    blobs[i, j], cells[size, 0], cells[size, 1] = blobs[y, x], i, j
                    size += 1
    return int(max(bottom - top, right - left)) + 1


@kernel
def _are_held(depth: Array, blobs: Array, extents: Array, focal: float) -> Array:
    """By label: whether a blob is a thing, alone or with the others round it."""
    held, counted = extents >= tuning.NARROWEST_THING, np.full(len(extents), -1)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            blob, z = blobs[row, column], depth[row, column]
            if held[blob] or not blob:
                continue
            apart = max(tuning.SLENDERNESS * extents[blob], tuning.LONGEST_DROPOUT)
            cell, together, visit = z / focal, 0.0, row * depth.shape[1] + column
            reach = int(apart / cell)
            for i in range(max(row - reach, 0), min(row + reach + 1, depth.shape[0])):
                for j in range(max(column - reach, 0), min(column + reach + 1, depth.shape[1])):
                    across = ((i - row) ** 2 + (j - column) ** 2) * cell**2
                    other = blobs[i, j]
                    if (
                        other
                        and counted[other] != visit
                        and across + (depth[i, j] - z) ** 2 < apart**2
                    ):
                        counted[other], together = visit, together + extents[other]
                if together >= tuning.NARROWEST_THING:
                    held[blob] = True
                    break
    return held
