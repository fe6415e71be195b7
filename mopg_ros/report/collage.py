"""A camera's whole view, pieced together from the parts that its pictures show."""

import cv2
import numpy as np

from mopg_ros._common import Array, remember
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import MAX_CAMERAS, Picture

_LONGEST_SIDE, _UNSEEN = 960, 70


class Collage:
    def __init__(self) -> None:
        self._views: dict[str, Array] = {}

    def with_picture(self, name: str, camera: Camera, picture: Picture | None) -> Array:
        """RGB pixels. What the picture leaves out is as it was last seen."""
        zoom = min(_LONGEST_SIDE / max(camera.width, camera.height), 1.0)
        shape = max(round(camera.height * zoom), 1), max(round(camera.width * zoom), 1), 3
        view = self._views.get(name)
        if view is None or view.shape != shape:
            view = np.full(shape, _UNSEEN, np.uint8)
        if picture is not None:
            x, y, width, height = (round(value * zoom) for value in picture.region)
            if (part := view[y : y + height, x : x + width]).size:
                part[:] = np.atleast_3d(cv2.resize(picture.colours, part.shape[1::-1]))
        remember(self._views, name, view, MAX_CAMERAS)
        return view
