"""Smaller pictures."""

import cv2

from mopg_ros._common import Array


def within(image: Array, side: int) -> Array:
    """Shrunk, if its longer side is over so many pixels."""
    factor = side / max(image.shape)
    size = [max(round(factor * length), 1) for length in image.shape[1::-1]]
    return image if factor >= 1 else cv2.resize(image, size, interpolation=cv2.INTER_AREA)
