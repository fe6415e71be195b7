"""What a sensor does to the true depth, from one picture and along a stream."""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._offset import offset_of
from mopg_ros.estimator.cameras._roughness import roughness
from mopg_ros.estimator.cameras._steps import steps_in
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Picture

_Figures = tuple[float, float, float, float, float]
"""Noise, ripple, edge width and the offset's x and y; NaN where a picture does not tell."""
_UNKNOWN: _Figures = (math.nan,) * 5


class DepthModel(NamedTuple):
    """The defaults are the ideal sensor, and stand for whatever could not be measured."""

    noise: float = 0.0
    """Metres: the sigma from pixel to pixel at 1 m. It grows with the square of the range."""
    ripple: float = 0.0
    """The same for the error that neighbouring pixels share."""
    edge_width: float = 0.0
    """Radians: the sigma of the Gaussian blur that a low step gets."""
    offset: tuple[float, float] = (0.0, 0.0)
    """Radians, right and down: where an edge lies in the depth, less where it lies in colour."""

    @property
    def sigma(self) -> float:
        """Metres: the whole error of one reading at 1 m."""
        return math.hypot(self.noise, self.ripple)

    @classmethod
    def measured(cls, picture: Picture, camera: Camera) -> "DepthModel":
        """From one picture of that camera's image."""
        return _median_of([_figures_of(picture, camera)])


class DepthHistory:
    """One camera's model: the median over its recent pictures of whole frames."""

    def __init__(self) -> None:
        self.model = DepthModel()
        self._figures: deque[_Figures] = deque(maxlen=tuning.REMEMBERED)
        self._stamp = -math.inf

    def observe(self, picture: Picture | None, camera: Camera, stamp: float) -> None:
        """Measure the picture, if it is of a whole frame with depth and one is due."""
        if picture is None or picture.depth is None or stamp - self._stamp < tuning.PERIOD:
            return
        is_whole = tuple(picture.region) == camera.region
        if is_whole and (figures := _figures_of(picture, camera)) is not _UNKNOWN:
            self._figures.append(figures)
            self.model, self._stamp = _median_of(list(self._figures)), stamp


def _figures_of(picture: Picture, camera: Camera) -> _Figures:
    if picture.depth is None:
        return _UNKNOWN
    depth, colours = np.asarray(picture.depth), np.asarray(picture.colours)
    focal = camera.focal * depth.shape[1] / picture.region[2]
    noise, ripple = roughness(depth, focal)
    if math.isnan(noise):
        return _UNKNOWN
    steps = steps_in(depth, focal, math.hypot(noise, ripple))
    scale = np.divide(colours.shape[1::-1], depth.shape[::-1])
    return noise, ripple, steps.width / focal, *offset_of(steps, colours, scale, focal)


def _median_of(figures: list[_Figures]) -> DepthModel:
    noise, ripple, width, x, y = (
        statistics.median([value for value in values if not math.isnan(value)] or [0.0])
        for values in zip(*figures, strict=True)
    )
    return DepthModel(noise, ripple, width, (x, y))
