"""A depth image as oriented points."""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.modalities import Canvas, Lens
from mopg_ros.estimator.recognition import _tuning as tuning


def thinned(depth: Array, lens: Lens, stride: int) -> tuple[Array, Lens]:
    """Every so many of its pixels, without lone strays; and their lens."""
    coarse = cv2.medianBlur(np.ascontiguousarray(depth[::stride, ::stride]), 3)
    return coarse, Lens(*(value / stride for value in lens))


def coarse_depth(canvas: Canvas) -> tuple[Array, Lens]:
    """At a size that will do for the scene's layout."""
    stride = max(round(canvas.depth_lens.fx / tuning.CLOUD_FOCAL), 1)
    return thinned(canvas.depth, canvas.depth_lens, stride)


def points_of(depth: Array, lens: Lens) -> Array:
    """(H, W, 3), and 0 in a hole."""
    x = (np.arange(depth.shape[1], dtype=np.float32) - lens.cx) / lens.fx
    y = (np.arange(depth.shape[0], dtype=np.float32) - lens.cy) / lens.fy
    return np.dstack([x * depth, y[:, None] * depth, depth])


def oriented_points(depth: Array, lens: Lens, wanted: Array | bool = True) -> Array:
    """Rows of a point and its normal, which faces the camera. Steps and holes give none."""
    # A shiny part has small holes, which take the depth round them.
    depth = np.where(depth > 0, depth, cv2.morphologyEx(depth, cv2.MORPH_CLOSE, np.ones((3, 3))))
    points, window = points_of(depth, lens), np.ones((5, 5), np.uint8)
    nearest, farthest = cv2.erode(depth, window), cv2.dilate(depth, window)
    kept = wanted & (nearest > 0) & (farthest - nearest < tuning.STEEPEST * 4 / lens.fx * depth)
    down, across = (cv2.Sobel(points, -1, x, 1 - x, ksize=5)[kept] for x in (0, 1))
    normals = np.cross(down, across)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-20
    return np.hstack([points[kept], normals]).astype(float)
