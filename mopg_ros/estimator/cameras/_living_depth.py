"""Whether a camera's depth still shows the present.

Depth may miss an image, or repeat the last one. It then holds only while the colours show that
nothing has changed. A simulator without noise repeats its depth for good, and so may do that.
"""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._swatch import Swatch, grid_of
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Picture


class DepthWatch:
    def __init__(self) -> None:
        self.measured_at = -math.inf
        """The stamp of the latest depth that was alive."""
        self.is_outdated = True
        """Whether the latest image may show something that came after its depth."""
        self.is_frozen = False
        """Whether the latest image's depth is an old one again, and known to be."""
        self._depth: Swatch | None = None
        self._is_repeat = self._has_noise = False
        self._colours, self._changed = np.zeros((0, 0), np.uint8), np.zeros((0, 0), bool)
        """On the whole grid: as they were with the latest depth, and where they differ now."""

    def observe(self, picture: Picture | None, camera: Camera, stamp: float, rests: bool) -> None:
        """`rests` is whether the camera is where it was for its last image."""
        self.is_outdated, self.is_frozen = True, False
        if picture is None or (picture.depth is None and self._depth is None):
            return
        colours = Swatch.of(picture.colours, picture.region, camera)
        if self._colours.shape != (shape := (*grid_of(camera), *picture.colours.shape[2:])):
            self._colours, self._changed = np.zeros(shape, np.uint8), np.zeros(shape[:2], bool)
            self._depth = None
        changed = _differ(colours.values, self._colours[colours.window])
        if picture.depth is not None:
            depth = Swatch.of(picture.depth, picture.region, camera)
            self._compare(depth, is_as_before=rests and not _are_many(changed, self._changed))
        is_fresh = picture.depth is not None and not self._is_repeat
        if is_fresh:
            self._colours[colours.window] = colours.values
        self._changed[colours.window] = False if is_fresh else changed
        self.is_outdated = _are_many(self._changed, self._changed)
        if picture.depth is not None:
            self.is_frozen = self._is_repeat and (self._has_noise or self.is_outdated)
            self.measured_at = self.measured_at if self.is_frozen else stamp

    def _compare(self, depth: Swatch, is_as_before: bool) -> None:
        """With the last depth. If they share no readings, the last verdict stands."""
        last, self._depth = self._depth, depth
        if last is None:
            self._is_repeat = False
        elif (before := last.shared_with(depth)).size:
            differs = np.nan_to_num(before) != np.nan_to_num(depth.shared_with(last))
            self._is_repeat = not differs.any()
            self._has_noise |= is_as_before and bool(differs.mean() > tuning.NOISY_SHARE)


def _differ(colours: Array, others: Array) -> Array:
    """(H, W) by more than noise."""
    if not colours.size:
        return np.zeros(colours.shape[:2], bool)
    channels = np.atleast_3d(cv2.absdiff(colours, others)).transpose(2, 0, 1)
    return np.asarray(np.ascontiguousarray(channels).max(axis=0) > tuning.CHANGE)


def _are_many(changed: Array, grid: Array) -> bool:
    return bool(np.count_nonzero(changed) > tuning.CHANGED_SHARE * grid.size)
