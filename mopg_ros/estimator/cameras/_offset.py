"""How far the depth's edges lie from those in colour."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._steps import ALONG, Steps, profiles_of

_BETWEEN = tuning.REACH * (ALONG[1:] + ALONG[:-1]) / 2
# Levels between two samples that make an edge.
_LEAST_CONTRAST = 6


def offset_of(steps: Steps, colours: Array, scale: Array, focal: float) -> tuple[float, float]:
    """x and y in radians: NaN if the edges cannot tell, and 0 unless it is clear.

    `scale` (2,) is the colours' pixels for each of the depth's, and `focal` is in the latter.
    """
    # The middle of a wall that is seen aslant is no edge in colour.
    is_edge = steps.is_whole & (steps.widths <= 2 * steps.width + 0.5)
    places, normals = steps.places[is_edge], steps.normals[is_edge]
    reaches = tuning.REACH * focal * normals * scale
    profiles = np.atleast_3d(profiles_of(colours, (places + 0.5) * scale - 0.5, reaches))
    contrast = abs(np.diff(profiles.astype(np.float32), axis=1)).max(axis=2)
    contrast[:, abs(_BETWEEN) > 0.6 * tuning.REACH] = 0
    seen = contrast.max(axis=1) > _LEAST_CONTRAST
    if seen.sum() < tuning.FEWEST_AGREEING:
        return math.nan, math.nan
    # gap = normal . offset + fattening: a matcher moves all edges outwards, which is no offset.
    gaps = -_BETWEEN[contrast[seen].argmax(axis=1)]
    rows = np.column_stack([normals[seen], np.ones(len(gaps))])
    weights = np.ones(len(gaps))
    for tolerance in np.geomspace(tuning.REACH / 2, tuning.SAME_EDGE, 8):
        inverse = np.linalg.inv((rows.T * weights) @ rows + 1e-3 * np.eye(3))
        solution = inverse @ (rows.T @ (weights * gaps))
        weights = np.exp(-0.5 * ((gaps - rows @ solution) / tolerance) ** 2)
    if weights.sum() < max(tuning.FEWEST_AGREEING, len(weights) / 2):
        return math.nan, math.nan
    errors = tuning.SAME_EDGE * np.sqrt(inverse.diagonal()[:2])
    least = np.maximum(tuning.CLEAR_OFFSET * errors, max(tuning.LEAST_OFFSET, 0.5 / focal))
    # One edge may have print or a rim beside it. An offset moves those that face it too.
    opposed = np.minimum(weights @ (rows[:, :2] > 0.5), weights @ (rows[:, :2] < -0.5))
    offset = np.where(abs(solution[:2]) > least, solution[:2], 0)
    x, y = np.where(opposed > tuning.FEWEST_AGREEING / 4, offset, math.nan).tolist()
    return x, y
