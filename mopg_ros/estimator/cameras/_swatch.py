"""A picture's pixels on a coarse grid that is fixed in its image, so that crops can be compared."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera

_GRID_POINTS = 12_000


class Swatch(NamedTuple):
    values: Array
    """(H, W) or (H, W, 3)."""
    first: tuple[int, int]
    """The grid's row and column at which they start."""
    shrink: int
    """The image's pixels for each of the picture's."""

    @classmethod
    def of(cls, pixels: Array, region: tuple[int, int, int, int], camera: Camera) -> "Swatch":
        """Of colours or depths that span a region of the camera's image."""
        stride, first = _stride_of(camera), []
        shrink = round(region[2] / pixels.shape[1])
        for axis, (start, length) in enumerate((region[1::2], region[::2])):
            first.append(math.ceil(start / stride))
            places = np.arange(first[-1] * stride - start, length, stride)
            pixels = pixels.take(places * pixels.shape[axis] // length, axis)
        return cls(pixels, (first[0], first[1]), shrink)

    @property
    def window(self) -> tuple[slice, slice]:
        """Its place in the whole grid."""
        (top, left), (height, width) = self.first, self.values.shape[:2]
        return np.s_[top : top + height, left : left + width]

    def shared_with(self, other: "Swatch") -> Array:
        """Its values where the other has any; none if that was shrunk otherwise."""
        rows, columns = (
            slice(max(theirs.start - start, 0), max(theirs.stop - start, 0))
            for theirs, start in zip(other.window, self.first, strict=True)
        )
        return self.values[rows, columns] if self.shrink == other.shrink else self.values[:0, :0]


def grid_of(camera: Camera) -> tuple[int, int]:
    """The rows and columns of the whole grid."""
    stride = _stride_of(camera)
    return math.ceil(camera.height / stride), math.ceil(camera.width / stride)


def _stride_of(camera: Camera) -> int:
    return math.ceil(math.sqrt(camera.width * camera.height / _GRID_POINTS))
