"""Sorting for kernels. NumPy's own takes Numba seconds to compile, and SciPy to load."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel


@kernel
def counting_sort(keys: Array, rows: Array, least_count: int) -> tuple[Array, Array]:
    """The rows in the stable order of their keys, and where each of at least so many starts."""
    count = least_count
    for key in keys:
        count = max(count, key + 1)
    starts, order = np.zeros(count + 2, np.int64), np.empty_like(rows)
    for key in keys:
        starts[key + 2] += 1
    for i in range(2, len(starts)):
        starts[i] += starts[i - 1]
    for row in rows:
        order[starts[keys[row] + 1]] = row
        starts[keys[row] + 1] += 1
    return order, starts[:-1]


@kernel
def true_rows(flags: Array) -> Array:
    """As np.flatnonzero, with no branch for the processor to guess."""
    rows, count = np.empty(len(flags) + 1, np.int64), 0
    for i in range(len(flags)):
        rows[np.uint64(count)] = i
        count += flags[i]
    return rows[:count]


@kernel
def descending(values: Array) -> Array:
    """The rows in the stable order of falling values, by merging ever longer runs."""
    order, merged, run = np.arange(len(values)), np.arange(len(values)), 1
    while run < len(values):
        for start in range(0, len(values), 2 * run):
            middle, end = min(start + run, len(values)), min(start + 2 * run, len(values))
            i, j = start, middle
            for k in range(start, end):
                first = j == end or (i < middle and values[order[i]] >= values[order[j]])
                merged[k], i, j = order[i if first else j], i + first, j + (not first)
        order, merged, run = merged, order, 2 * run
    return order


@kernel
def first_largest(values: Array) -> int:
    """As np.argmax."""
    best = 0
    for i in range(len(values)):
        best = i if values[i] > values[best] else best
    return best


def places_in(order: Array) -> Array:
    """Where each row stands in an order of all rows."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places
