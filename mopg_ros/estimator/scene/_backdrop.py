"""One whole picture, for what it shows beside the objects. Each part is worked out on demand."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.modalities import Canvas, Lens, straightened
from mopg_ros.estimator.recognition import NO_GROUND, Ground, ground_in
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.values import Picture

_THUMBNAIL_WIDTH, _COARSE_DEPTH_WIDTH = 320, 200


@dataclass(frozen=True, eq=False)
class Backdrop:
    frame: FrameInfo
    picture: Picture
    """Shrunk, and without a depth that is of no use."""
    noise: float
    """Of a reading at 1 m."""
    radius: float
    """Of the smallest model, whose faces must not pass for the ground."""

    @classmethod
    def of(cls, frame: FrameInfo, picture: Picture, noise: float, radius: float) -> "Backdrop":
        colours, depth = picture.colours, picture.depth
        grey = colours if colours.ndim == 2 else cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
        small = _shrunk(grey, _THUMBNAIL_WIDTH, cv2.INTER_AREA)
        if depth is not None:
            depth = _shrunk(
                np.asarray(depth, np.float32), _COARSE_DEPTH_WIDTH, cv2.INTER_NEAREST_EXACT
            )
        return cls(frame, Picture(picture.region, small, depth), noise, radius)

    @cached_property
    def thumbnail(self) -> tuple[Array, Lens]:
        """Grey, as a pinhole would have taken it."""
        return straightened(
            self.picture.colours, self.picture.region, self.frame.camera, cv2.INTER_LINEAR
        )

    @cached_property
    def ground(self) -> Ground:
        canvas = Canvas(self.picture, self.frame.camera, DepthModel())
        return ground_in(canvas, self.noise, self.radius) if canvas.has_depth else NO_GROUND

    @cached_property
    def shares(self) -> Array:
        """(P,) of the picture, that each of the ground's planes fills."""
        labels, count = self.ground.labels, len(self.ground.planes)
        return np.bincount(labels.ravel(), minlength=1 + count)[1:] / labels.size


def _shrunk(image: Array, width: int, sampling: int) -> Array:
    """To about that width, by a whole factor, which is much the quickest."""
    factor = max(round(image.shape[1] / width), 1)
    size = max(image.shape[1] // factor, 1), max(len(image) // factor, 1)
    return cv2.resize(image, size, interpolation=sampling)
