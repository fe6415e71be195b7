"""Approximate nearest neighbours among the descriptors of all models at once.

An inverted file in two levels: k-means splits the descriptors into groups, and each group into
cells. A query scans the nearest cells of the nearest groups. It builds in a blink, which a
graph does not, and its cost grows with the root of the number of descriptors at most.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.descriptors import squared_distance

NEIGHBOURS = 8
_PROBED_GROUPS, _PROBED_CELLS = 3, 7
_ROWS_PER_CELL = 32
_TRAINING_PER_CENTRE, _TRAINING_ROUNDS = 24, 3


class DescriptorIndex:
    """Over RootSIFT rows."""

    def __init__(self, roots: Array) -> None:
        self._groups, groups = _clusters(roots, math.ceil(math.sqrt(len(roots) / _ROWS_PER_CELL)))
        centres, cells = [], []
        for rows in groups:
            own_centres, own_cells = _clusters(roots[rows], math.ceil(len(rows) / _ROWS_PER_CELL))
            centres.append(own_centres)
            cells += [rows[cell] for cell in own_cells]
        self._centres, self._group_starts = np.concatenate(centres), _starts(centres)
        self._rows, self._cell_starts = np.concatenate(cells), _starts(cells)
        self._roots = roots[self._rows]

    def search(self, queries: Array) -> tuple[Array, Array]:
        """Rows (Q, NEIGHBOURS), nearest first, and squared distances; inf where there are none."""
        groups = _nearest(queries, self._groups, _PROBED_GROUPS)
        # Queries that start in one place probe much the same others, which then stay in cache.
        order = np.argsort(groups[:, 0], kind="stable")
        cells, _ = _scan(queries, order, groups, self._centres, self._group_starts, _PROBED_CELLS)
        order = np.argsort(cells[:, 0], kind="stable")
        found, distances = _scan(queries, order, cells, self._roots, self._cell_starts, NEIGHBOURS)
        return self._rows[found], distances


def _clusters(roots: Array, count: int) -> tuple[Array, list[Array]]:
    """At most that many centres by k-means, and the rows nearest to each; none is empty."""
    size = min(len(roots), count * _TRAINING_PER_CENTRE)
    sample = roots[np.arange(size) * len(roots) // size]
    centres = sample[np.arange(count) * size // count]
    for _ in range(_TRAINING_ROUNDS):
        _recentre(sample, _nearest(sample, centres, 1), centres)
    nearest = _nearest(roots, centres, 1)[:, 0]
    used, sizes = np.unique(nearest, return_counts=True)
    return centres[used], np.split(np.argsort(nearest, kind="stable"), np.cumsum(sizes)[:-1])


def _starts(parts: list[Array]) -> Array:
    return np.cumsum([0, *map(len, parts)])


def _nearest(queries: Array, centres: Array, count: int) -> Array:
    everywhere, starts = np.zeros((len(queries), 1), np.int64), np.array([0, len(centres)])
    return _scan(queries, np.arange(len(queries)), everywhere, centres, starts, count)[0]


@kernel
def _scan(
    queries: Array, order: Array, probed: Array, rows: Array, starts: Array, count: int
) -> tuple[Array, Array]:
    """The `count` nearest rows in each query's probed ranges, padded with -1 at distance inf."""
    found, distances = np.empty((len(queries), count), np.int64), np.empty((len(queries), count))
    found.fill(-1)
    distances.fill(np.inf)
    for query in order:
        worst = np.inf
        for part in probed[query]:
            for row in range(starts[max(part, 0)], starts[part + 1]):
                distance = squared_distance(queries, query, rows, row)
                if distance < worst:
                    slot = count - 1
                    while slot > 0 and distances[query, slot - 1] > distance:
                        found[query, slot] = found[query, slot - 1]
                        distances[query, slot] = distances[query, slot - 1]
                        slot -= 1
                    found[query, slot], distances[query, slot] = row, distance
                    worst = distances[query, count - 1]
    return found, distances


@kernel
def _recentre(roots: Array, nearest: Array, centres: Array) -> None:
    sums, counts = np.zeros(centres.shape, np.int32), np.zeros(len(centres))
    for row in range(len(roots)):
        centre = nearest[row, 0]
        counts[centre] += 1
        for k in range(roots.shape[1]):
            sums[centre, k] += roots[row, k]
    for centre in range(len(centres)):
        if counts[centre] > 0:
            for k in range(roots.shape[1]):
                centres[centre, k] = int(sums[centre, k] / counts[centre] + 0.5)
