"""Sorting by small whole numbers, which takes no comparisons."""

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
