"""Sketches of a model from all round: a few of its edges, and a few points of its surface."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import (
    LEAST_FACING,
    is_grey_scan,
    surfels_of,
    visibility_of,
)
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.geometry.vectors import turn_between

_RANGE_IN_RADII, _POINTS_IN_A_RADIUS, _MOST_CREASES = 8.0, 30, 1 / 3


class Views(NamedTuple):
    """In the model's frame, from its centre. Each array has a row for each view."""

    eyes: Array
    """(V, 3) unit vectors towards the camera."""
    turns: Array
    """(V, 4) from the model to a camera that looks at it along z."""
    edges: Array
    """(V, E, 7) a point, the direction across its edge, and 1 if it is on the outline."""
    samples: Array
    """(V, S, 10) a point, its normal, its colour, and 1 if that is known."""
    areas: Array
    """(V,) of the outline, in squared radii."""
    radius: float


@weakly_cached
def views_of(known: KnownModel) -> Views:
    surfels = surfels_of(known, known.radius / _POINTS_IN_A_RADIUS)
    painted = (surfels.colours[:, 3:] > 250) * (not is_grey_scan(known))
    rows = np.hstack([surfels.points, surfels.normals, surfels.colours[:, :3], painted])
    eyes, distance = even_directions(tuning.VIEWS), _RANGE_IN_RADII * known.radius
    turns = np.array([turn_between(tuple(eye), (0.0, 0.0, -1.0)) for eye in eyes.tolist()])
    edges, samples, areas = [], [], []
    for turn, axes in zip(turns.tolist(), quaternion.to_matrix(turns), strict=True):
        spots, rim, creases, buffer = visibility_of(
            (tuple(turn), (0.0, 0.0, distance), 1.0), surfels
        )
        inner = min(len(creases), round(_MOST_CREASES * tuning.EDGES))
        rim = rim[np.argsort(np.arctan2(*rim["spot"][:, :2].T))]
        lines = np.concatenate([_spread(rim, tuning.EDGES - inner), _spread(creases, inner)])
        outer = np.arange(tuning.EDGES) < tuning.EDGES - inner
        edges.append(np.column_stack([lines["lever"], lines["across"] @ axes[:2], outer]))
        # By the area that each covers in the image.
        shown = np.cumsum(spots[:, 3] * (spots[:, 3] > LEAST_FACING))
        marks = shown[-1] * (np.arange(tuning.SAMPLES) + 0.5) / tuning.SAMPLES
        samples.append(rows[np.searchsorted(shown, marks)])
        areas.append(np.isfinite(buffer.nearest).sum() * (buffer.cell * _RANGE_IN_RADII) ** 2)
    return Views(eyes, turns, np.array(edges), np.array(samples), np.array(areas), known.radius)


def _spread(rows: Array, count: int) -> Array:
    """So many, evenly through them; blank ones if there are none."""
    if not len(rows):
        return np.zeros(count, rows.dtype)
    return rows.take(np.linspace(0, len(rows), count, endpoint=False).astype(int))
