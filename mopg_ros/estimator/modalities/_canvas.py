"""A picture as an ideal pinhole would have taken it, at several sizes."""

import math
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Picture

_FARTHEST, _COARSE_GRID, _WHITE_SAMPLES = 100.0, 16, 32
NO_DEPTH = np.zeros((1, 1), np.float32)


class Lens(NamedTuple):
    fx: float
    fy: float
    cx: float
    cy: float

    def scaled(self, across: float, down: float) -> "Lens":
        cx, cy = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        return Lens(self.fx * across, self.fy * down, cx, cy)


class Layer(NamedTuple):
    """Colours (H, W, 3) at one size, and depths at theirs, which are 0 where unknown."""

    colours: Array
    lens: Lens
    depth: Array
    depth_lens: Lens


class Canvas:
    def __init__(self, picture: Picture, camera: Camera, depth_model: DepthModel) -> None:
        self.depth_model = depth_model
        self.has_colour = picture.colours.ndim == 3
        colours = (
            picture.colours
            if self.has_colour
            else cv2.cvtColor(picture.colours, cv2.COLOR_GRAY2RGB)
        )
        colours, self.lens = straightened(colours, picture.region, camera, cv2.INTER_LINEAR)
        self.depth, self.depth_lens = NO_DEPTH, self.lens
        if picture.depth is not None:
            depth = np.where((picture.depth > 0) & (picture.depth < _FARTHEST), picture.depth, 0)
            self.depth, (fx, fy, cx, cy) = straightened(
                np.asarray(depth, np.float32), picture.region, camera, cv2.INTER_NEAREST
            )
            across, down = depth_model.offset
            self.depth_lens = Lens(fx, fy, cx + fx * across, cy + fy * down)
        self.size = colours.shape[1::-1]
        self.has_depth = bool(self.depth.any())
        self._pyramids = {
            not self.has_colour: [Layer(colours, self.lens, self.depth, self.depth_lens)]
        }

    @cached_property
    def white(self) -> float:
        """The level of its brightest things, which stands for the exposure."""
        colours = next(iter(self._pyramids.values()))[0].colours
        stride = max(self.size) // _WHITE_SAMPLES + 1
        return float(np.quantile(colours[::stride, ::stride], 0.98))

    def layer(self, angle: float, grey: bool) -> Layer:
        """The smallest whose pixels resolve details that subtend so many radians."""
        if (grey := grey or not self.has_colour) not in self._pyramids:
            full = self._pyramids[False][0]
            pixels = cv2.cvtColor(
                cv2.cvtColor(full.colours, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB
            )
            self._pyramids[True] = [full._replace(colours=pixels)]
        layers = self._pyramids[grey]
        wanted = max(round(math.log2(max(angle * self.lens.fx, 1e-3) / 1.2)), 0)
        while len(layers) <= wanted and min(layers[-1].colours.shape[:2]) > 8:
            colours, lens, _, _ = layers[-1]
            halved = Lens(*(value / 2 for value in lens))
            layers.append(layers[-1]._replace(colours=cv2.pyrDown(colours), lens=halved))
        return layers[min(wanted, len(layers) - 1)]


def straightened(
    image: Array, region: tuple[int, int, int, int], camera: Camera, sampling: int
) -> tuple[Array, Lens]:
    """An image that spans a region of the camera's, as a pinhole would take it; and that lens."""
    x, y, width, height = region
    (fx, _, cx), (_, fy, cy), _ = camera.matrix.tolist()
    lens = Lens(fx, fy, cx - x, cy - y).scaled(image.shape[1] / width, len(image) / height)
    if not camera.is_pinhole:
        in_region = _sources(lens, image.shape[:2], camera) - (x, y)
        places = (in_region + 0.5) * (lens.fx / fx, lens.fy / fy) - 0.5
        columns, rows = places.astype(np.float32).transpose(2, 0, 1)
        image = cv2.remap(image, columns, rows, sampling)
    return np.require(image, requirements=("C", "W")), lens


def _sources(lens: Lens, shape: tuple[int, ...], camera: Camera) -> Array:
    """The image's pixel for each of the pinhole's. Distortion is smooth, so a grid will do."""
    rows, columns = (
        np.arange(-1, length // _COARSE_GRID + 2) * _COARSE_GRID + (_COARSE_GRID - 1) / 2
        for length in shape
    )
    x, y = np.meshgrid((columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy)
    grid = camera.project(np.dstack([x, y, np.ones_like(x)]).reshape(-1, 3)).reshape(*x.shape, 2)
    fine = cv2.resize(grid.astype(np.float32), None, fx=_COARSE_GRID, fy=_COARSE_GRID)
    return fine[_COARSE_GRID:, _COARSE_GRID:][: shape[0], : shape[1]]


@inlined
@kernel
def shows(layer: Layer, x: float, y: float) -> bool:
    """Here and below, x and y are x / z and y / z."""
    u, v = x * layer.lens.fx + layer.lens.cx, y * layer.lens.fy + layer.lens.cy
    return bool(0 <= u < layer.colours.shape[1] - 1 and 0 <= v < layer.colours.shape[0] - 1)


@inlined
@kernel
def colour_at(layer: Layer, x: float, y: float, channel: int) -> tuple[float, float, float]:
    """A channel's value, and its slopes by x and y."""
    u, v = x * layer.lens.fx + layer.lens.cx, y * layer.lens.fy + layer.lens.cy
    column, row, colours = int(u), int(v), layer.colours
    a, b = float(colours[row, column, channel]), float(colours[row, column + 1, channel])
    c, d = float(colours[row + 1, column, channel]), float(colours[row + 1, column + 1, channel])
    upper, lower = a + (u - column) * (b - a), c + (u - column) * (d - c)
    across = b - a + (v - row) * (d - c - b + a)
    return (
        upper + (v - row) * (lower - upper),
        across * layer.lens.fx,
        (lower - upper) * layer.lens.fy,
    )


@inlined
@kernel
def depth_at(layer: Layer, x: float, y: float) -> float:
    return pixel_at(layer.depth, layer.depth_lens, x, y)


@inlined
@kernel
def pixel_at(image: Array, lens: Lens, x: float, y: float) -> float:
    """The nearest one, and 0 beyond the image."""
    u, v = x * lens.fx + lens.cx + 0.5, y * lens.fy + lens.cy + 0.5
    inside = 0 <= u < image.shape[1] and 0 <= v < image.shape[0]
    return float(image[int(v), int(u)]) if inside else 0.0
