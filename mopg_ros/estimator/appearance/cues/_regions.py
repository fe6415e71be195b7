"""Cues for a plain surface: whether its outline parts two regions of other colours, and whether it
is shaded as its shape would be."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.modalities import (
    LEAST_FACING,
    Layer,
    Prediction,
    SurfelLevel,
    Visibility,
    colour_at,
    depth_at,
    faint_energy,
    shows,
)
from mopg_ros.geometry.linalg import cholesky, cholesky_solve
from mopg_ros.geometry.vectors import Vector, as_vector, dot, length_of, scale
from mopg_ros.values import Record

_LEVELS, _MOST_POINTS = 10, 600
# Spacings outwards from the outline: where the two sides are sampled, and the background's colours.
_INSIDE, _OUTSIDE, _BAND = (-1.5, -0.7), (1.3, 2.1), (3.0, 4.5, 6.0, 8.0)
# Radii before a point from which a reading is of something that hides it.
_HIDING = 0.25


def region_cues(prediction: Prediction) -> tuple[float, float, float, float]:
    """The share of the outline that has the object's colours only on its inside; the share that
    has them outside; how well its normals explain its brightness; and up to 1, whether all there is
    of one colour, so that the picture can say nothing."""
    hypothesis, _, surfels, visibility, layer, *_ = prediction
    of_regions = _of_regions(surfels, visibility, layer, _HIDING * hypothesis.known.radius)
    return *of_regions, _faintness(visibility.rim, surfels.spacing, layer)


@kernel
def _of_regions(
    surfels: SurfelLevel, visibility: Visibility, layer: Layer, hiding: float
) -> tuple[float, float, float]:
    spots, rim, spacing = visibility.spots, visibility.rim, surfels.spacing
    body, own, other = np.full(len(spots), -1), np.zeros(_LEVELS**3), np.zeros(_LEVELS**3)
    for i in range(0, len(spots), 1 + len(spots) // (2 * _MOST_POINTS)):
        if spots[i, 3] > LEAST_FACING:
            body[i] = _bin_at(layer, spots[i, 0], spots[i, 1], spots[i, 2] - hiding)
            own[body[i]] += body[i] >= 0
    for line in rim:
        for steps in _BAND:
            found = _bin_beside(layer, line, steps * spacing, hiding)
            other[found] += found >= 0
    inner, outer, ownness = 1.0, 1.0, np.empty(len(own))
    for k in range(len(own)):
        inner, outer = inner + own[k], outer + other[k]
    for k in range(len(own)):
        ownness[k] = (own[k] / inner + 1e-3) / (own[k] / inner + other[k] / outer + 2e-3)
    parted = leaks = count = 0.0
    for line in rim:
        for k in range(len(_INSIDE)):
            within = _bin_beside(layer, line, _INSIDE[k] * spacing, hiding)
            beyond = _bin_beside(layer, line, _OUTSIDE[k] * spacing, hiding)
            if min(within, beyond) >= 0:
                parted += max(ownness[within] - ownness[beyond], 0.0) ** 2
                leaks, count = leaks + max(2 * ownness[beyond] - 1, 0.0), count + 1
    moments, row = np.zeros((5, 5)), np.ones(5)
    for i in range(len(spots)):
        if body[i] >= 0:
            row[4] = 0.0
            for k in range(3):
                row[1 + k] = surfels.normals[i, k]
                row[4] += colour_at(layer, spots[i, 0], spots[i, 1], k)[0] / 3
            for j in range(len(row)):
                for k in range(len(row)):
                    moments[j, k] += ownness[body[i]] ** 2 * row[j] * row[k]
    return parted / (count + 20), leaks / (count + 20), _explained(moments)


@kernel
def _faintness(rim: Array, spacing: float, layer: Layer) -> float:
    sums, squares, count = np.zeros(3), 0.0, 1e-9
    for line in rim:
        for steps in (_INSIDE[0], _BAND[0]):
            x, y, _ = _beside(line, steps * spacing)
            for k in range(3 * shows(layer, x, y)):
                value = colour_at(layer, x, y, k)[0]
                sums[k], squares, count = sums[k] + value, squares + value**2, count + 1 / 3
    mean = scale(as_vector(sums), 1 / count)
    faint = faint_energy(length_of(mean) / math.sqrt(3))
    return float(faint / (faint + max(squares / count - dot(mean, mean), 0.0)))


@kernel
def _beside(line: Record, outwards: float) -> Vector:
    """The spot so many metres out."""
    x, y, z = as_vector(line.spot)
    return x + line.across[0] * outwards / z, y + line.across[1] * outwards / z, z


@kernel
def _bin_beside(layer: Layer, line: Record, outwards: float, hiding: float) -> int:
    x, y, z = _beside(line, outwards)
    return _bin_at(layer, x, y, z - hiding)


@kernel
def _bin_at(layer: Layer, x: float, y: float, nearest: float) -> int:
    """Of the colour there, finer for dark ones; -1 beyond the picture, or on something nearer."""
    if not shows(layer, x, y) or 0 < depth_at(layer, x, y) < nearest:
        return -1
    found = 0
    for k in range(3):
        found = _LEVELS * found + int(_LEVELS * math.sqrt(colour_at(layer, x, y, k)[0] / 256))
    return found


@kernel
def _explained(moments: Array) -> float:
    """The share of the last variable's variance that a linear function of the others explains.
    The moments are sums of products, and the first variable is a constant 1."""
    total, last = moments[0, 0], len(moments) - 1
    if total < 5:
        return 0.0
    normal, slopes, explained = moments[:last, :last].copy(), moments[last, :last].copy(), 0.0
    for j in range(1, last):
        normal[j, j] += 1e-3 * total
    cholesky(normal, normal)
    cholesky_solve(normal, slopes)
    for j in range(last):
        explained += slopes[j] * moments[last, j]
    by_mean = moments[0, last] ** 2 / total
    return float((explained - by_mean) / (moments[last, last] - by_mean + 4 * total))
