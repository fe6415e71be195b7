"""Smaller pictures."""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.values import Picture


def within(image: Array, side: int) -> Array:
    """Shrunk, if its longer side is over so many pixels."""
    factor = side / max(image.shape)
    size = [max(round(factor * length), 1) for length in image.shape[1::-1]]
    return image if factor >= 1 else cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def picture_of(image: Array, depth: Array | None, regions: Array, most: float) -> Picture | None:
    """Of the box round some regions (R, 4), in at most so many pixels."""
    if most < 1:
        return None
    low, high = regions[:, :2].min(axis=0), (regions[:, :2] + regions[:, 2:]).max(axis=0)
    # Whole factors are much the quickest.
    factor = math.ceil(math.sqrt((high - low).prod() / most))
    if (high - low < image.shape[1::-1]).any() and (high - low >= 2 * factor).all():
        # A crop that jitters then keeps its pixels, by which a frozen stream is told.
        low, high = low + -low % factor, high - high % factor
    (x, y), (width, height) = low.tolist(), (high - low).tolist()
    size = max(width // factor, 1), max(height // factor, 1)
    colours = cv2.resize(image[y : y + height, x : x + width], size, interpolation=cv2.INTER_AREA)
    if depth is not None:
        steps = np.array([width, height]) / size * depth.shape[::-1] / image.shape[1::-1]
        first = low * np.divide(depth.shape, image.shape[:2])[::-1] + steps / 2 - 0.5
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        warp = np.column_stack([np.diag(steps), first])
        depth = cv2.warpAffine(np.asarray(depth, np.float32), warp, size, flags=flags)
    return Picture((x, y, width, height), colours, depth)
