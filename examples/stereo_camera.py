"""Depth as an active stereo camera makes it: two infrared views of projected dots, and a matcher.

No fault is declared. Rounded and fattened edges, ripple, bridged gaps, shadows, holes on dark or
steep surfaces and stray blobs all come from the matching.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array

# Where the projector is, as a share of the way from the left lens to the right.
_PROJECTOR = 0.4
# The share of the pixels that hold a dot, and a dot's sigma in pixels.
_DOTTED, _DOT = 0.16, 0.7
# Daylight as a share of the dots' light; and the least that anything reflects of infrared.
_AMBIENT, _DARKEST = 0.25, 0.06
# Metres. Nothing nearer is matched, and where there is no surface the matcher sees only its noise.
_NEAREST, _VOID = 0.15, 50.0
# Disparities that are searched beyond the true ones, so that a match can be wrong.
_SPARE = 16
# The contrast that a block needs, in units of the noise.
_LEAST_TEXTURE = 1.3
# So far from any disparity that no edge-preserving filter mixes it in.
_NO_MATCH = np.float32(-100)


class StereoCamera(NamedTuple):
    """Its left lens is where the colour camera is. Pixels are those of its infrared views."""

    focal: float
    """Pixels. It is never finer than the depth that it is given."""
    baseline: float
    """Metres."""
    window: int
    """The side of the blocks that are matched."""
    grain: float
    """The sigma of the views' noise, in levels of 255."""
    speckle: float
    """The contrast of the laser's speckle, which differs between the views."""
    smoothing: float
    """The sigma in pixels of the driver's edge-preserving filter."""
    offset: tuple[float, float] = (0.0, 0.0)
    """Radians, right and down, by which the depth is registered wrongly."""

    @classmethod
    def drawn(cls, rng: np.random.Generator, coarseness: float | None = None) -> "StereoCamera":
        """From 0, as sharp as a Kinect, to 1, a RealSense at low resolution with its filter on."""
        share = rng.random() if coarseness is None else coarseness

        def between(fine: float, coarse: float) -> float:
            return fine * (coarse / fine) ** float(np.clip(share + rng.normal(0, 0.12), 0, 1))

        return cls(
            focal=between(500, 300),
            baseline=between(0.09, 0.045),
            window=2 * round(between(2, 4)) + 1,
            grain=between(3, 6) * rng.uniform(0.7, 1.3),
            speckle=between(0.08, 0.36) * rng.uniform(0.7, 1.3),
            smoothing=between(0.4, 2.0),
            offset=tuple(rng.normal(0, 0.001, 2).tolist()),
        )

    def depth(
        self, true: Array, focal: float, rng: np.random.Generator, rgb: Array | None = None
    ) -> Array:
        """(H, W) float32 metres, unrounded, and 0 in holes.

        `true` is (H, W) metres along z, 0 where there is nothing, through a pinhole whose `focal`
        is in pixels. `rgb` (H, W, 3), from 0 to 255, says how dark the surfaces are.
        """
        shrink = min(self.focal / focal, 1.0)
        size = round(shrink * true.shape[1]), round(shrink * true.shape[0])
        small_focal = focal * size[0] / true.shape[1]
        ranges = np.where(true > 0, np.maximum(true, _NEAREST), _VOID).astype(np.float32)
        inverse = cv2.resize(1 / ranges, size, interpolation=cv2.INTER_NEAREST_EXACT)
        # Within a surface the mean is the more exact; across an edge it is no surface at all.
        mean = cv2.resize(1 / ranges, size, interpolation=cv2.INTER_LINEAR)
        inverse = np.where(abs(mean - inverse) < 0.005 * inverse, mean, inverse)
        brightness = _brightness(inverse, small_focal, rgb)
        found = self._matched(small_focal * self.baseline * inverse, brightness, rng)
        shift = np.multiply(self.offset, small_focal)
        found = _enlarged(_smoothed(found, self.smoothing), true.shape, shift)
        return np.where(found > 0, small_focal * self.baseline / np.maximum(found, 0.1), 0).astype(
            np.float32
        )

    def _matched(self, disparity: Array, brightness: Array, rng: np.random.Generator) -> Array:
        """The disparities that SGBM finds; `_NO_MATCH` where it finds none."""
        least = max(int(disparity.min()) - _SPARE, 0)
        count = 16 * math.ceil((disparity.max() + _SPARE - least) / 16)
        # The infrared views are wider than the colour one, so no band is lost at the left.
        margin, area = least + count, self.window**2
        widened = (np.pad(each, ((0, 0), (margin, 0)), "edge") for each in (disparity, brightness))
        matcher = cv2.StereoSGBM.create(
            minDisparity=least,
            numDisparities=count,
            blockSize=self.window,
            P1=3 * area,
            P2=12 * area,
            disp12MaxDiff=1,
            preFilterCap=63,
            uniquenessRatio=12,
            speckleWindowSize=12,
            speckleRange=1,
            mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
        )
        left, right = self._views(*widened, rng)
        found = matcher.compute(left, right) / np.float32(16)
        found = np.where(found > least, found, _NO_MATCH)
        return self._refined(found, np.float32(left), np.float32(right))[:, margin:]

    def _refined(self, disparity: Array, left: Array, right: Array) -> Array:
        """A step of Lucas and Kanade's, since SGBM's fractions cling to whole pixels as no camera's
        do. Blocks that show little but noise are dropped."""

        def mean(image: Array) -> Array:
            return cv2.blur(image, (self.window, self.window))

        disparity = _smoothed(disparity, 1.5)
        warped = _at(right, np.arange(left.shape[1], dtype=np.float32) - disparity)
        slope = np.gradient(left + warped, axis=1) / 2
        step = mean(slope * (warped - left)) / (mean(slope**2) + 1)
        is_textured = mean(left**2) - mean(left) ** 2 > (_LEAST_TEXTURE * self.grain) ** 2
        return np.where(is_textured, disparity + step.clip(-0.5, 0.5), _NO_MATCH)

    def _views(self, disparity: Array, brightness: Array, rng: np.random.Generator) -> list[Array]:
        """The left and the right one, 8-bit, from what the left lens faces."""
        columns = np.arange(disparity.shape[1], dtype=np.float32)

        def noise() -> Array:
            return rng.standard_normal(disparity.shape, np.float32)

        def speckled(light: Array) -> Array:
            return light * np.exp(self.speckle * cv2.blur(noise(), (2, 2)) * 2)

        dots = (rng.random(disparity.shape, np.float32) < _DOTTED) / np.float32(_DOTTED)
        dots = cv2.GaussianBlur(dots, (0, 0), _DOT)
        in_projector, in_right = (columns - share * disparity for share in (_PROJECTOR, 1))
        lit = brightness * (in_projector <= _unhidden(in_projector))
        # For each of the right view's pixels, the left column that shows the same point.
        sources = np.array(
            [np.interp(columns, row, columns) for row in _unhidden(in_right)], np.float32
        )
        right_dots = _at(dots, columns + (1 - _PROJECTOR) * (sources - columns))
        views = (
            speckled(lit * _at(dots, in_projector)) + _AMBIENT * brightness,
            speckled(_at(lit, sources) * right_dots) + _AMBIENT * _at(brightness, sources),
        )
        exposure = 50 / np.quantile(brightness[::4, ::4], 0.8)
        return [
            (exposure * view + self.grain * noise()).clip(0, 255).astype(np.uint8) for view in views
        ]


def _brightness(inverse: Array, focal: float, rgb: Array | None) -> Array:
    """Of a matt surface under a lamp at the camera: albedo * cosine / range ** 2."""
    down, across = np.gradient(inverse)
    y, x = (
        np.indices(inverse.shape, np.float32) - (np.float32(inverse.shape)[:, None, None] - 1) / 2
    )
    # A plane's inverse depth is its normal's product with the ray, over its distance.
    normals = focal**2 * (across**2 + down**2) + (inverse - across * x - down * y) ** 2
    brightness = inverse**3 / np.sqrt(normals * (1 + (x**2 + y**2) / focal**2))
    if rgb is None:
        return brightness
    small = cv2.resize(rgb, inverse.shape[::-1], interpolation=cv2.INTER_LINEAR)
    # Most dyes reflect infrared, unless they are black.
    albedo = np.maximum.reduce(cv2.split(small)) / np.float32(255)
    return brightness * np.maximum(albedo, _DARKEST)


def _at(image: Array, columns: Array) -> Array:
    """Each row sampled at its own columns (H, W)."""
    rows = np.indices(image.shape, np.float32)[0]
    return cv2.remap(image, columns, rows, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


def _smoothed(disparity: Array, sigma: float) -> Array:
    """Steps of over a few disparities are kept."""
    return cv2.bilateralFilter(disparity, 2 * math.ceil(2 * sigma) + 1, 2, sigma)


def _unhidden(columns: Array) -> Array:
    """Points' columns in a view further right; a hidden point gets that of what hides it."""
    return np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1]


def _enlarged(disparity: Array, shape: tuple[int, ...], shift: Array) -> Array:
    """Interpolated within surfaces only, as when a driver registers depth to the colour image."""
    steps = np.divide(disparity.shape, shape)[::-1]
    warp = np.column_stack([np.diag(steps), steps / 2 - 0.5 - shift])
    nearest, linear = (
        cv2.warpAffine(
            disparity,
            warp,
            shape[::-1],
            flags=kind | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        for kind in (cv2.INTER_NEAREST, cv2.INTER_LINEAR)
    )
    jumps = cv2.morphologyEx(nearest, cv2.MORPH_GRADIENT, np.ones((5, 5))) > 2
    return np.where(jumps, nearest, linear)
