"""Approximate nearest neighbours among the descriptors of all models at once.

An inverted file: k-means splits the descriptors into about √N cells, and a query scans only
the cells nearest to it. It builds in a blink, which a tree or a graph does not.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.descriptors import squared_distance

NEIGHBOURS = 8
_PROBED_CELLS = 8
_CELLS_PER_ROOT = 2.5
_TRAINING_PER_CELL = 24
_TRAINING_ROUNDS = 3


class DescriptorIndex:
    """Over RootSIFT rows."""

    def __init__(self, roots: Array) -> None:
        cells = min(math.ceil(_CELLS_PER_ROOT * math.sqrt(len(roots))), len(roots))
        sample = roots[
            np.random.default_rng(0).permutation(len(roots))[: cells * _TRAINING_PER_CELL]
        ]
        self._centres = sample[:cells].copy()
        for _ in range(_TRAINING_ROUNDS):
            _recentre(sample, _nearest_cells(sample, self._centres, 1), self._centres)
        cell_of = _nearest_cells(roots, self._centres, 1)[:, 0]
        self._rows = np.argsort(cell_of, kind="stable")
        self._roots = roots[self._rows]
        self._starts = np.searchsorted(cell_of[self._rows], np.arange(cells + 1))

    def search(self, queries: Array) -> tuple[Array, Array]:
        """Rows (Q, NEIGHBOURS), nearest first, and squared distances; inf where there are none."""
        probed = _nearest_cells(queries, self._centres, min(_PROBED_CELLS, len(self._centres)))
        # Queries that start in one cell probe much the same others, which then stay in cache.
        order = np.argsort(probed[:, 0], kind="stable")
        found, distances = _scan(queries, order, probed, self._roots, self._starts)
        return self._rows[found], distances


@kernel
def _nearest_cells(queries: Array, centres: Array, count: int) -> Array:
    cells, distances = np.zeros((len(queries), count), np.int64), np.empty((len(queries), count))
    distances.fill(np.inf)
    for query in range(len(queries)):
        _keep_nearest(queries, query, centres, 0, len(centres), cells, distances)
    return cells


@kernel
def _scan(
    queries: Array, order: Array, probed: Array, roots: Array, starts: Array
) -> tuple[Array, Array]:
    found = np.zeros((len(queries), NEIGHBOURS), np.int64)
    distances = np.empty((len(queries), NEIGHBOURS))
    distances.fill(np.inf)
    for query in order:
        for cell in probed[query]:
            _keep_nearest(queries, query, roots, starts[cell], starts[cell + 1], found, distances)
    return found, distances


@kernel
def _keep_nearest(
    queries: Array, query: int, roots: Array, start: int, stop: int, found: Array, distances: Array
) -> None:
    """Merge rows start to stop into the query's sorted list of neighbours."""
    last = found.shape[1] - 1
    worst = distances[query, last]
    for row in range(start, stop):
        distance = squared_distance(queries, query, roots, row)
        if distance < worst:
            slot = last
            while slot > 0 and distances[query, slot - 1] > distance:
                found[query, slot] = found[query, slot - 1]
                distances[query, slot] = distances[query, slot - 1]
                slot -= 1
            found[query, slot], distances[query, slot] = row, distance
            worst = distances[query, last]


@kernel
def _recentre(roots: Array, cells: Array, centres: Array) -> None:
    sums, counts = np.zeros(centres.shape), np.zeros(len(centres))
    for row in range(len(roots)):
        counts[cells[row, 0]] += 1
        for k in range(roots.shape[1]):
            sums[cells[row, 0], k] += roots[row, k]
    for cell in range(len(centres)):
        if counts[cell] > 0:
            for k in range(roots.shape[1]):
                centres[cell, k] = int(sums[cell, k] / counts[cell] + 0.5)
