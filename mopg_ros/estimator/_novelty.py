"""When a scene is worth the slow search of every model by its edges and shape."""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.values import Picture

_CELLS = (80, 60)
# Levels by which a cell has changed; the cells that make news, and that may change at rest.
_CHANGE, _NEWS, _REST = 12, 10, 100
# Seconds: between the pictures that are compared, and that the search may take for each model.
_PERIOD, _PER_MODEL = 0.25, 0.6


class Novelty:
    """Of one camera's scene. It is searched once each time it has changed and come to rest, or as
    it changes if the images leave time for that."""

    def __init__(self) -> None:
        self._searched: Array | None = None
        self._previous, self._stamp = np.zeros(_CELLS[::-1], np.uint8), -math.inf

    def is_due(self, picture: Picture | None, frame: FrameInfo, models: int) -> bool:
        """If so, the picture counts as searched."""
        whole = frame.camera.region
        if not picture or tuple(picture.region) != whole or frame.stamp - self._stamp < _PERIOD:
            return False
        cells = cv2.resize(picture.colours, _CELLS, interpolation=cv2.INTER_AREA)
        cells = cells if cells.ndim == 2 else cells.max(axis=2)
        has_time = frame.gap > _PER_MODEL * models and not frame.in_video
        motion = 0 if has_time else _changes(cells, self._previous)
        self._previous, self._stamp = cells, frame.stamp
        # What keeps changing, such as a screen, is no news.
        if self._searched is None or (
            motion < _REST and _changes(cells, self._searched) > 2 * motion + _NEWS
        ):
            self._searched = cells
        return self._searched is cells


def _changes(cells: Array, other: Array) -> int:
    return int(np.count_nonzero(cv2.absdiff(cells, other) > _CHANGE))
