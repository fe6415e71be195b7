"""The places at which a model's centre is tried."""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Lens
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.estimator.recognition._cloud import points_of
from mopg_ros.estimator.recognition._edge_maps import EdgeMaps
from mopg_ros.estimator.recognition._polish import colour_fit
from mopg_ros.estimator.recognition._views import views_of
from mopg_ros.geometry.vectors import vector_at
from mopg_ros.geometry.voxels import cell_of

_FAR, _PAINTS = np.float32(1e3), 6


def places_in_depth(known: KnownModel, depth: Array, lens: Lens) -> Array:
    """(P, 3) a template's cell apart, behind the readings. Of too many, the nearest stay."""
    # The centre of a ring or an elbow has none of the part before it.
    reach = round(0.25 * known.radius * lens.fx / np.median(depth[depth > 0]))
    window = np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)
    fronts = cv2.erode(np.where(depth > 0, depth, _FAR), window)
    fronts = np.where(depth > 0, depth, np.where(fronts < _FAR, fronts, 0))
    points = points_of(fronts, lens)[fronts > 0].astype(float)
    ranges = np.linalg.norm(points, axis=1, keepdims=True)
    points *= 1 + np.ptp(known.corners, axis=0).min() / 2 / ranges
    # The grid grows with the range in steps, so that it lies across the line of sight.
    steps = np.rint(np.log(points[:, 2:]) / np.log(tuning.RANGE_STEP))
    across = points[:, :2] / points[:, 2:] * tuning.RANGE_STEP**steps * tuning.CELLS / known.radius
    points = points[np.unique(cell_of(np.hstack([across, steps]), 1.0), return_index=True)[1]]
    return points[np.argsort(points[:, 2], kind="stable")[: tuning.MOST_PLACES]]


def places_in_colour(known: KnownModel, maps: EdgeMaps) -> Array:
    """(P, 3) at any range, where a blob of its size stands out most: in the model's colours, or
    in any if it has none."""
    samples, canvas = views_of(known).samples.reshape(-1, 10), maps.canvas
    paints = samples[samples[:, 9] > 0, 6:9] if canvas.has_colour else samples[:0, 6:9]
    paints = np.ascontiguousarray(paints[:: len(paints) // _PAINTS + 1])
    places, contrasts = [np.zeros((0, 3))], [np.zeros(0)]
    pixels, largest = tuning.LEAST_RADIUS_IN_COLOUR, min(canvas.size) / 2
    while pixels < largest:
        # A pixel of this picture is a template's cell.
        layer = canvas.layer(pixels / tuning.CELLS / canvas.lens.fx, grey=False)
        shrink = tuning.CELLS / pixels * canvas.lens.fx / layer.lens.fx
        colours = cv2.resize(layer.colours, None, fx=shrink, fy=shrink).astype(np.float32)
        contrasts.append(
            _contrasts(
                likeness_of(colours, canvas.white, paints) if len(paints) else colours
            ).ravel()
        )
        rays = points_of(np.ones(colours.shape[:2]), layer.lens.scaled(shrink, shrink))
        places.append(rays.reshape(-1, 3) * known.radius * canvas.lens.fx / pixels)
        pixels *= tuning.RANGE_STEP
    best = np.argsort(-np.concatenate(contrasts), kind="stable")[: tuning.MOST_PLACES_IN_COLOUR]
    return np.concatenate(places)[np.sort(best)]


def _contrasts(values: Array) -> Array:
    """(H, W) by how much the middle of a template exceeds its surroundings, or for colours
    differs from them."""
    middle, around = (cv2.GaussianBlur(values, (0, 0), s * tuning.CELLS) for s in (0.25, 0.8))
    return np.asarray(middle - around if values.ndim == 2 else np.abs(middle - around).sum(axis=2))


@kernel
def likeness_of(colours: Array, white: float, paints: Array) -> Array:
    """(H, W) from 0 to 1: the mean fit of each pixel to the model's colours (N, 3)."""
    likeness = np.zeros(colours.shape[:2], np.float32)
    for i in range(colours.shape[0]):
        for j in range(colours.shape[1]):
            seen = float(colours[i, j, 0]), float(colours[i, j, 1]), float(colours[i, j, 2])
            for k in range(len(paints)):
                likeness[i, j] += colour_fit(seen, white, vector_at(paints, k)) / len(paints)
    return likeness
