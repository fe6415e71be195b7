"""A picture's edges at sizes half an octave apart."""

import math
from functools import cached_property
from threading import Lock
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.modalities import Canvas, Layer, Lens, faint_energy
from mopg_ros.estimator.recognition import _tuning as tuning

ORIENTATIONS, FULL_RESPONSE = 8, 5
_DOUBLED = 2 * np.pi * np.arange(ORIENTATIONS) / ORIENTATIONS
_AXES = np.column_stack([np.cos(_DOUBLED), np.sin(_DOUBLED)]).astype(np.float32)


class Responses(NamedTuple):
    values: Array
    """(H, W, 8) up to `FULL_RESPONSE`: how much edges of each orientation stand out nearby."""
    lens: Lens


class EdgeMap:
    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self.edges = _edges(layer.colours)
        """(H, W, 2) cosine and sine of twice the gradient's angle, times its strength up to 1."""

    @cached_property
    def responses(self) -> Responses:
        spread = cv2.dilate(_pooled(self.edges, _AXES), np.ones((3, 3), np.uint8))
        return Responses(_standing_out(spread), self.layer.lens.scaled(0.5, 0.5))


class EdgeMaps:
    def __init__(self, canvas: Canvas) -> None:
        self.canvas, self._lock = canvas, Lock()
        self._maps: dict[int, EdgeMap] = {}

    def levels_for(self, angles: Array) -> Array:
        """Those at which radii that subtend these angles have at least the working size."""
        pixels = angles * self.canvas.lens.fx / tuning.WORKING_RADIUS
        return np.asarray(2 * np.log2(pixels.clip(1, min(self.canvas.size))), int)

    def at(self, level: int) -> EdgeMap:
        with self._lock:
            if level not in self._maps:
                self._maps[level] = EdgeMap(self._layer(level))
            return self._maps[level]

    def _layer(self, level: int) -> Layer:
        layer = self.canvas.layer(2 ** (level // 2) / self.canvas.lens.fx, grey=False)
        shape = np.array(layer.colours.shape[1::-1])
        size = np.ceil(shape / math.sqrt(1 + level % 2)).astype(int)
        colours = cv2.resize(layer.colours, size.tolist())
        return layer._replace(colours=colours, lens=layer.lens.scaled(*(size / shape).tolist()))


@kernel
def _edges(colours: Array) -> Array:
    edges = np.zeros((colours.shape[0], colours.shape[1], 2), np.float32)
    for i in range(1, colours.shape[0] - 1):
        for j in range(1, colours.shape[1] - 1):
            xx = xy = yy = level = 0.0
            for k in range(3):
                falling = float(colours[i + 1, j + 1, k]) - float(colours[i - 1, j - 1, k])
                rising = float(colours[i - 1, j + 1, k]) - float(colours[i + 1, j - 1, k])
                across = float(colours[i, j + 1, k]) - float(colours[i, j - 1, k])
                down = float(colours[i + 1, j, k]) - float(colours[i - 1, j, k])
                x, y = (2 * across + falling + rising) / 8, (2 * down + falling - rising) / 8
                xx, xy, yy, level = xx + x * x, xy + x * y, yy + y * y, level + colours[i, j, k] / 3
            energy = xx + yy + faint_energy(level) / 4
            edges[i, j, 0], edges[i, j, 1] = (xx - yy) / energy, 2 * xy / energy
    return edges


@kernel
def _pooled(edges: Array, axes: Array) -> Array:
    """At half the size: each orientation's strongest edge, of 255."""
    pooled = np.zeros(((edges.shape[0] + 1) // 2, (edges.shape[1] + 1) // 2, len(axes)), np.uint8)
    for i in range(edges.shape[0]):
        for j in range(edges.shape[1]):
            cosine, sine = edges[i, j, 0], edges[i, j, 1]
            squared = cosine * cosine + sine * sine
            if squared > 0.01:
                for k in range(len(axes)):
                    along = max(cosine * axes[k, 0] + sine * axes[k, 1], 0.0)
                    value = np.uint8(255 * along**3 / squared)
                    pooled[i // 2, j // 2, k] = max(pooled[i // 2, j // 2, k], value)
    return pooled


@kernel
def _standing_out(spread: Array) -> Array:
    """Clutter has edges of every orientation, so those at right angles count against each."""
    responses = np.empty_like(spread)
    for i in range(spread.shape[0]):
        for j in range(spread.shape[1]):
            for k in range(ORIENTATIONS):
                crossing = spread[i, j, (k + ORIENTATIONS // 2) % ORIENTATIONS] / 255
                value = spread[i, j, k] / 255 * (1 - 0.4 * crossing)
                responses[i, j, k] = int(FULL_RESPONSE * value + 0.6)
    return responses
