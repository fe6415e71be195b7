"""The peaks of the density, found by climbing from each component's mean."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart import from_chart as from_charts
from mopg_ros.geometry.chart_points import change_chart, from_chart, to_chart
from mopg_ros.geometry.linalg import cholesky, cholesky_solve
from mopg_ros.geometry.matrices import apply, transposed
from mopg_ros.geometry.vectors import (
    ORIGIN,
    Quaternion,
    Vector,
    add,
    normalized,
    quaternion_at,
    vector_at,
)
from mopg_ros.mixture.operations.density import (
    Terms,
    offset_from_mean,
    responsibilities,
)

# Where a climb ends, the log density there, and the Cholesky factor of the precision.
End = tuple[Quaternion, Vector, float, Array]

_MAX_ITERATIONS = 5000
# These three are in standard deviations.
_SETTLED = 1e-8
_SAME_PEAK = 0.05
# A mean can sit exactly in a dip between two peaks, where the slope is zero too.
_NUDGE = 1e-3 * np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])


def find_modes(weights: Array, terms: Terms) -> tuple[Array, Array, Array]:
    """Quaternions, translations and the weight that climbs to each, highest density first."""
    points, means, whiteners, _log_peaks = terms
    climbers = np.flatnonzero(weights)
    starts = means + np.linalg.inv(whiteners) @ _NUDGE
    rotations = from_charts(points, starts[:, :3])
    ends = [_climb(terms, tuple(rotations[k]), tuple(starts[k, 3:])) for k in climbers]
    quaternions, translations, heights, _ = map(np.array, zip(*ends, strict=True))
    masses = np.zeros(len(ends))
    peaks: list[int] = []
    for end in np.argsort(-heights, kind="stable"):
        near = (p for p in peaks if _separation(ends[p], ends[end]) < _SAME_PEAK)
        peak = next(near, end)
        if peak == end:
            peaks.append(end)
        masses[peak] += weights[climbers[end]]
    return quaternions[peaks], translations[peaks], masses[peaks]


def _separation(peak: End, end: End) -> float:
    """How many of the peak's standard deviations lie between the two."""
    offset = np.concatenate([to_chart(peak[0], end[0]), np.subtract(end[1], peak[1])])
    return float(np.linalg.norm(offset @ np.tril(peak[3])))


@kernel
def _climb(terms: Terms, rotation: Quaternion, translation: Vector) -> End:
    """Step to the precision-weighted mean of the components that are responsible for the pose."""
    shares, step, root = np.empty(len(terms[0])), np.empty(6), np.empty((6, 6))
    height = responsibilities(terms, rotation, translation, shares)
    for _ in range(_MAX_ITERATIONS):
        length, stride = _ascent(terms, rotation, translation, shares, step, root), 1.0
        # In a curved chart a whole step can overshoot.
        while stride * length > _SETTLED:
            turn = (stride * step[0], stride * step[1], stride * step[2])
            turned = normalized(from_chart(rotation, turn))
            moved = add(translation, (stride * step[3], stride * step[4], stride * step[5]))
            reached = responsibilities(terms, turned, moved, shares)
            if reached > height:
                rotation, translation, height = turned, moved, reached
                break
            stride *= 0.5
        else:
            break
    return rotation, translation, height, root


@kernel
def _ascent(
    terms: Terms, rotation: Quaternion, translation: Vector, shares: Array, step: Array, root: Array
) -> float:
    """Fill in the Gauss-Newton step in the pose's own chart, and its precision's Cholesky factor.

    Returns the step's length in standard deviations.
    """
    points, means, whiteners, _log_peaks = terms
    slope, row = np.zeros(6), np.empty(6)
    root.fill(0.0)
    for k in range(len(shares)):
        if shares[k] > 0.0:
            offset = offset_from_mean(points, means, k, rotation, translation)
            jacobian = change_chart(rotation, quaternion_at(points, k), ORIGIN)[1]
            for i in range(6):
                row[0], row[1], row[2] = apply(transposed(jacobian), vector_at(whiteners[k], i))
                residual = 0.0
                for j in range(6):
                    residual += whiteners[k, i, j] * offset[j]
                    if j >= 3:
                        row[j] = whiteners[k, i, j]
                for j in range(6):
                    slope[j] -= shares[k] * residual * row[j]
                    for other in range(j + 1):
                        root[j, other] += shares[k] * row[j] * row[other]
    for i in range(6):
        step[i] = slope[i]
        # Keeps the factorisation going when the deviations differ by many orders.
        root[i, i] *= 1.0 + 1e-14
    cholesky(root, root)
    cholesky_solve(root, step)
    squared_length = 0.0
    for i in range(6):
        squared_length += step[i] * slope[i]
    return math.sqrt(squared_length)
