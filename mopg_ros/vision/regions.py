"""Regions of an image, as x, y, width and height."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera

Region = tuple[int, ...]
# Crops start on this grid, so that their pyramids sample the same pixels as the whole frame's.
_GRID = 8


def disjoint(regions: Array | None, camera: Camera) -> list[Region]:
    """Clip regions to the image and join those that overlap, lest a keypoint count twice."""
    boxes: list[Array] = []
    for x, y, width, height in np.asarray([] if regions is None else regions, np.int64):
        box = np.clip([[x - x % _GRID, y - y % _GRID], [x + width, y + height]], 0, None)
        box = np.minimum(box, [camera.width, camera.height])
        if (box[1] <= box[0]).any():
            continue
        while overlaps := [
            i for i, b in enumerate(boxes) if (b[0] < box[1]).all() and (box[0] < b[1]).all()
        ]:
            other = boxes.pop(overlaps[0])
            box = np.array([np.minimum(box[0], other[0]), np.maximum(box[1], other[1])])
        boxes.append(box)
    return [(*box[0].tolist(), *(box[1] - box[0]).tolist()) for box in boxes]


def lie_in(pixels: Array, regions: Array) -> Array:
    """For each pixel (N, 2), whether any region holds it."""
    inside, (columns, rows) = np.zeros(len(pixels), bool), pixels.T
    for x, y, width, height in regions:
        inside |= (x <= columns) & (columns < x + width) & (y <= rows) & (rows < y + height)
    return inside
