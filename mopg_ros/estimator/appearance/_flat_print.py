"""Whether the depth shows a thing to be only a print: flat, and level with its surroundings."""

from collections.abc import Sequence

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.detection import Detection
from mopg_ros.estimator.modalities import SURFACE_ERROR, Canvas

# Radii beyond its outline at which its surroundings are read, and at how many places.
_AROUND, _PLACES = 0.15, 32
# The share of its own readings, and of those round it that nothing hides, that must be level; and
# the least share of its surroundings that must be.
_MOSTLY, _LEAST_SHOWN = 0.85, 0.3
# Sigmas within which a reading is level; and so many times that, from which a thing would show.
_LEVEL, _THICK = 2.5, 3.0


def is_flat_print(
    found: Detection, others: Sequence[Detection], canvas: Canvas, noise: float
) -> bool | None:
    """None if the depth cannot tell. `noise` is that of a reading at 1 m.

    Packs that lie side by side are level with one another, so the others are no surroundings.
    """
    points = _points_of(found)
    readings = _readings_at(points[:, :2] / points[:, 2:], canvas)
    if len(readings) < len(points) / 2:
        return None
    middle = readings.mean(axis=0)
    normal = np.linalg.svd(readings - middle, full_matrices=False)[2][2]
    normal *= -np.sign(normal @ middle)
    slack = _LEVEL * (noise * middle[2] ** 2 + SURFACE_ERROR)
    is_flat = np.mean(np.abs((readings - middle) @ normal) < slack) > _MOSTLY
    if not is_flat or np.ptp(points @ normal) < _THICK * slack:
        return False
    free = around = _round(_outline_of(points), 2 * canvas.depth_model.edge_width)
    for other in (_outline_of(_points_of(each)) for each in others if each is not found):
        insets = [cv2.pointPolygonTest(other, spot, True) for spot in free.tolist()]
        free = free[np.less(insets, -_AROUND * _radius(other))]
    heights = (_readings_at(free, canvas) - middle) @ normal
    level, lower = np.sum(np.abs(heights) < slack), np.sum(heights <= -slack)
    return bool(level > max(_MOSTLY * (level + lower), _LEAST_SHOWN * len(around)))


def _points_of(found: Detection) -> Array:
    """(N, 3) some of its surface, in the camera's frame."""
    points = found.leader.known.samples_at(found.leader.pose[:2])
    return np.column_stack([points[:, :2], points[:, 2].clip(1e-3)])


def _outline_of(points: Array) -> Array:
    """(K, 2) in x / z and y / z."""
    return cv2.convexHull((points[:, :2] / points[:, 2:]).astype(np.float32))[:, 0]


def _round(outline: Array, blur: float) -> Array:
    """(N, 2) evenly along a convex outline, and outside it by more than the depth's blur."""
    closed = np.vstack([outline, outline[:1]])
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1)))
    places = np.linspace(0, along[-1], _PLACES, endpoint=False)
    spots = np.column_stack([np.interp(places, along, column) for column in closed.T])
    ahead = np.roll(spots, -1, axis=0) - np.roll(spots, 1, axis=0)
    outwards = ahead[:, ::-1] * [1, -1] / (np.linalg.norm(ahead, axis=1, keepdims=True) + 1e-12)
    return np.asarray(spots + (_AROUND * _radius(outline) + blur) * outwards)


def _radius(outline: Array) -> float:
    return float(cv2.minEnclosingCircle(outline)[1])


def _readings_at(spots: Array, canvas: Canvas) -> Array:
    """(M, 3) the points that the depth has at spots (N, 2), which are x / z and y / z."""
    lens, depth = canvas.depth_lens, canvas.depth
    pixels = np.rint(spots * lens[:2] + lens[2:])
    inside = ((pixels >= 0) & (pixels < depth.shape[::-1])).all(axis=1)
    depths = depth[tuple(pixels[inside].astype(int).T[::-1])]
    return np.asarray((np.insert(spots[inside], 2, 1, axis=1) * depths[:, None])[depths > 0])
