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
    held = _are_held(depth, blobs, extents, focal)
    return depth if held[1:].all() else depth * held.take(blobs)


@kernel
def blobs_in(depth: Array, focal: float, step: float) -> tuple[Array, Array]:
    """Labels (H, W) for the readings that are joined by less than a step, 0 in a hole; and by
    label, the longer side of the blob in metres."""
    blobs, runs = _runs_in(depth, step)
    parents = np.arange(len(runs))
    for row in range(1, depth.shape[0]):
        last = 0, 0
        for column in range(depth.shape[1]):
            for j in range(max(column - 1, 0), min(column + 2, depth.shape[1])):
                pair = int(blobs[row, column]), int(blobs[row - 1, j])
                if pair == last or not min(pair):
                    continue
                if abs(depth[row - 1, j] - depth[row, column]) < step:
                    one, other = _root(parents, pair[0]), _root(parents, pair[1])
                    parents[max(one, other)], last = min(one, other), pair
    labels, extents = _numbered(parents, runs, depth)
    for row in range(depth.shape[0]):
        for column in range(depth.shape[1]):
            blobs[row, column] = labels[blobs[row, column]]
    return blobs, extents / focal


@kernel
def _runs_in(depth: Array, step: float) -> tuple[Array, Array]:
    """Labels (H, W) for the readings that are joined along a row; and by label, its row and its
    first and last column."""
    labels, count = np.zeros(depth.shape, np.int32), 0
    runs = np.empty((depth.size + 1, 3), np.int32)
    for row in range(depth.shape[0]):
        before = -np.inf
        for column in range(depth.shape[1]):
            reading = depth[row, column]
            if reading > 0:
                if not abs(reading - before) < step:
                    count += 1
                    runs[count, 0], runs[count, 1] = row, column
                labels[row, column], runs[count, 2] = count, column
            before = reading if reading > 0 else -np.inf
    return labels, runs[: count + 1]


@kernel
def _root(parents: Array, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def _numbered(parents: Array, runs: Array, depth: Array) -> tuple[Array, Array]:
    """Each run's blob, and each blob's longer side in cells, times its first reading. A blob's root
    is its first run."""
    labels, extents, count = np.zeros(len(runs), np.int32), np.zeros(len(runs)), 0
    lefts, rights = runs[:, 1].copy(), runs[:, 2].copy()
    for run in range(1, len(runs)):
        root = _root(parents, run)
        count += root == run
        labels[run] = count if root == run else labels[root]
        lefts[root], rights[root] = min(lefts[root], lefts[run]), max(rights[root], rights[run])
        side = max(runs[run, 0] - runs[root, 0], rights[root] - lefts[root]) + 1
        extents[labels[run]] = side * depth[runs[root, 0], runs[root, 1]]
    return labels, extents[: count + 1]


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
