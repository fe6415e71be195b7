"""Approximate nearest neighbours among the descriptors of all models at once.

An inverted file in two levels: k-means splits the descriptors into groups, and each group into
cells. A query scans the nearest cells of the nearest groups. It builds far sooner than a
graph, and its cost grows with the root of the number of descriptors at most.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.sorting import counting_sort, places_in
from mopg_ros.values import DESCRIPTOR_LENGTH
from mopg_ros.vision.descriptors import (
    ROOT_NORM,
    inner_product,
    root_sift,
    squared_lengths,
    store_roots,
)

NEIGHBOURS = 8
_PROBED_GROUPS, _PROBED_CELLS = 3, 7
_ROWS_PER_CELL = 32
_TRAINING_PER_CENTRE, _TRAINING_ROUNDS = 24, 3
_LEAST_PER_THREAD = 500
# A row's key is its distance times this, plus its number, so that one minimum finds both.
_ROW_SPAN = 2**32


class _Level(NamedTuple):
    """RootSIFT rows, part after part."""

    roots: Array
    squared_lengths: Array
    starts: Array

    @classmethod
    def of(cls, roots: Array, sizes: list[int]) -> "_Level":
        return cls(roots, squared_lengths(roots), np.cumsum([0, *sizes]))


class Layout(NamedTuple):
    """What k-means has found, which is most of the work of building an index."""

    groups: Array
    centres: Array
    """Of the cells, group after group."""
    cell_counts: Array
    rows: Array
    """Cell after cell."""
    row_counts: Array

    @classmethod
    def of(cls, tables: Sequence[Array]) -> "Layout":
        roots = root_sift(np.concatenate(tables))
        middles, groups = _clusters(roots, math.ceil(math.sqrt(len(roots) / _ROWS_PER_CELL)))
        centres, cells = [], []
        for rows in groups:
            own_centres, own_cells = _clusters(roots[rows], math.ceil(len(rows) / _ROWS_PER_CELL))
            centres.append(own_centres)
            cells += [rows[cell] for cell in own_cells]
        cell_counts, row_counts = (np.array([*map(len, parts)]) for parts in (centres, cells))
        return cls(middles, np.concatenate(centres), cell_counts, np.concatenate(cells), row_counts)


LayOut = Callable[[Sequence[Array]], Layout]


class DescriptorIndex:
    """Over tables of plain SIFT, whose rows are numbered through. Queries are RootSIFT."""

    def __init__(self, tables: Sequence[Array], lay_out: LayOut = Layout.of) -> None:
        self._groups, centres, cells, self._rows, members = lay_out(tables)
        roots = np.empty((len(self._rows), DESCRIPTOR_LENGTH), np.uint8)
        places = np.split(places_in(self._rows), np.cumsum([*map(len, tables)]))
        for table, rows in zip(tables, places, strict=False):
            store_roots(table, roots, rows)
        self._centres = _Level.of(centres, cells.tolist())
        self._members = _Level.of(roots, members.tolist())

    def search(self, queries: Array, threads: int = 1) -> tuple[Array, Array]:
        """Rows (Q, NEIGHBOURS), nearest first, and squared distances; inf where there are none."""
        threads = min(threads, len(queries) // _LEAST_PER_THREAD)
        if threads < 2:
            return self._search(queries)
        with ThreadPoolExecutor(threads) as pool:
            rows, distances = zip(
                *pool.map(self._search, np.array_split(queries, threads)), strict=True
            )
        return np.concatenate(rows), np.concatenate(distances)

    def _search(self, queries: Array) -> tuple[Array, Array]:
        groups = _nearest(queries, self._groups, _PROBED_GROUPS)
        cells, _ = _scan(queries, groups, self._centres, _PROBED_CELLS)
        found, distances = _scan(queries, cells, self._members, NEIGHBOURS)
        return self._rows[found], distances


def _clusters(roots: Array, count: int) -> tuple[Array, list[Array]]:
    """At most that many centres by k-means, and the rows nearest to each; none is empty."""
    size = min(len(roots), count * _TRAINING_PER_CENTRE)
    sample = roots[np.arange(size) * len(roots) // size]
    centres = sample[np.arange(count) * size // count]
    for _ in range(_TRAINING_ROUNDS):
        _recentre(sample, _nearest(sample, centres, 1), centres)
    nearest = _nearest(roots, centres, 1)[:, 0]
    used = np.flatnonzero(sizes := np.bincount(nearest))
    return centres[used], np.split(np.argsort(nearest, kind="stable"), np.cumsum(sizes[used])[:-1])


def _nearest(queries: Array, centres: Array, count: int) -> Array:
    everywhere = np.zeros((len(queries), 1), np.int64)
    return _scan(queries, everywhere, _Level.of(centres, [len(centres)]), count)[0]


@kernel
def _scan(queries: Array, probed: Array, level: _Level, count: int) -> tuple[Array, Array]:
    """The `count` nearest rows in each query's probed parts, padded with -1 at distance inf."""
    found, distances = np.empty((len(queries), count), np.int64), np.empty((len(queries), count))
    roots, lengths, starts = level
    keys, wide = np.empty(len(roots), np.int64), np.empty(DESCRIPTOR_LENGTH, np.int16)
    # Queries that start in one place probe much the same others, which then stay in cache.
    for query in counting_sort(probed[:, 0].copy(), np.arange(len(queries)), 0)[0]:
        for k in range(DESCRIPTOR_LENGTH):
            wide[k] = queries[query, k]
        own_length, size, key = inner_product(wide, queries, query), 0, -1
        for part in probed[query]:
            for row in range(np.uint64(starts[max(part, 0)]), np.uint64(starts[part + 1])):
                squared = own_length + int(lengths[row]) - 2 * inner_product(wide, roots, row)
                keys[np.uint64(size)], size = squared * _ROW_SPAN + np.int64(row), size + 1
        for rank in range(count):
            key = _next_above(key, keys, size) if rank < size else key
            found[query, rank] = key % _ROW_SPAN if rank < size else -1
            distances[query, rank] = key // _ROW_SPAN / ROOT_NORM**2 if rank < size else np.inf
    return found, distances


@kernel
def _next_above(key: int, keys: Array, size: int) -> int:
    """The least of the first keys that exceeds one, with no branch for the processor to guess."""
    # Without a sign, the gap to a key that is not above wraps round and is huge.
    least = np.uint64(2**62)
    for i in range(size):
        least = min(least, np.uint64(keys[np.uint64(i)] - key - 1))
    return key + 1 + int(np.int64(least))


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
