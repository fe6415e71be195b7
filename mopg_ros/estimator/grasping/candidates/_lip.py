"""Whether a cup's lip lies level. It tilts as a whole, but cannot follow a groove or an edge."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.estimator.grasping.candidates._tolerance import STEPS
from mopg_ros.geometry.vectors import put, vector_at


def lip_of(radius: float, cell: float) -> Array:
    """(N, 2) places round the lip, about a cell apart."""
    angles = np.linspace(0, math.tau, max(math.ceil(math.tau * radius / cell), 8), endpoint=False)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])


@kernel
def keep_level(points: Array, cell: float, lip: Array, is_open: Array) -> None:
    """Close each step of a staircase (I, J) within which a missed lip may not lie level.

    `points` (S, S, 3) has one of the surface for each cell round the cup's axis, or NaN.
    """
    ring, allowed = np.empty((len(lip), 3)), len(STEPS)
    for i in range(len(STEPS)):
        for j in range(len(STEPS)):
            for corner in range(4 * (j < allowed and is_open[i, j])):
                x, y = STEPS[i] * (1 - 2 * (corner % 2)), STEPS[j] * (1 - 2 * (corner // 2))
                count = _gather(points, cell, lip, x, y, ring)
                if count > 3 and not _is_level(ring[:count], lip[0, 0]):
                    allowed = j
            is_open[i, j] &= j < allowed


@kernel
def _gather(points: Array, cell: float, lip: Array, x: float, y: float, ring: Array) -> int:
    """Fill `ring` with the points under a lip that is centred there. Returns how many."""
    count, middle = 0, len(points) // 2 + 0.5
    for k in range(len(lip)):
        row, column = int((x + lip[k, 0]) / cell + middle), int((y + lip[k, 1]) / cell + middle)
        if min(row, column) >= 0 and max(row, column) < len(points):
            put(ring[count], vector_at(points[row], column))
            count += not math.isnan(ring[count, 2])
    return count


@kernel
def _is_level(ring: Array, radius: float) -> bool:
    """By its heights over their best plane: their range, and the step between two neighbours."""
    n = len(ring)
    sx = sy = sz = xx = xy = yy = xz = yz = 0.0
    for k in range(n):
        x, y, z = vector_at(ring, k)
        sx, sy, sz = sx + x, sy + y, sz + z
        xx, xy, yy, xz, yz = xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z
    xx, xy, yy = xx - sx * sx / n, xy - sx * sy / n, yy - sy * sy / n
    xz, yz, determinant = xz - sx * sz / n, yz - sy * sz / n, xx * yy - xy**2 + 1e-24
    slope_x, slope_y = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    low, high, step, last = math.inf, -math.inf, 0.0, 0.0
    for k in range(-1, n):
        height = ring[k, 2] - slope_x * ring[k, 0] - slope_y * ring[k, 1]
        step = max(step, abs(height - last) * (k >= 0))
        low, high, last = min(low, height), max(high, height), height
    return step < tuning.RELIEF and high - low < max(tuning.RELIEF, tuning.LIP_BEND * radius)
