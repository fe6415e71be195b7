"""The steps in a depth image, each fitted with a blurred edge on a slope."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._readings import inverse, nearest

ALONG = np.arange(-tuning.PROFILE_SAMPLES, tuning.PROFILE_SAMPLES + 1) / tuning.PROFILE_SAMPLES
"""Where a profile is sampled, in units of its reach."""
_WIDTHS, _CENTRES = (
    each.ravel()
    for each in np.meshgrid(
        [1e-6, *np.geomspace(0.02, 0.55, 19)], (ALONG[1:] + ALONG[:-1])[abs(ALONG[1:]) < 0.3] / 2
    )
)
_EDGES = np.vectorize(math.erf)((ALONG[:, None] - _CENTRES) / _WIDTHS / math.sqrt(2)) / 2
"""(samples, edges) steps of height 1."""
_CREASES = np.hstack([np.hypot(ALONG[:, None] - ALONG[2:-2], radius) for radius in (0, 0.3)])
"""(samples, creases) sharp and rounded. One near a profile's end looks much like a wide step."""


class Steps(NamedTuple):
    """N places on the depth's edges, in its pixels."""

    places: Array
    """(N, 2) x and y."""
    normals: Array
    """(N, 2) towards the nearer side."""
    widths: Array
    """(N,) the sigma of the blur."""
    heights: Array
    """(N,) as shares of the range."""
    is_whole: Array
    """(N,) whether it has readings on the edge itself, without which its place is vague."""

    @property
    def width(self) -> float:
        """The sensor's own blur, by the low steps if there are enough; NaN if it cannot be told."""
        low = self.widths[self.heights < tuning.LOW_STEP]
        widths = low if len(low) >= tuning.FEWEST_STEPS else self.widths
        if len(widths) < tuning.FEWEST_STEPS:
            return math.nan
        bare = widths <= 2 * np.quantile(widths, tuning.BARE_SHARE)
        return round(float(widths[bare].mean()), 2)


def steps_in(depth: Array, focal: float, sigma: float) -> Steps:
    """`depth` is (H, W) metres, `focal` is in its pixels, and `sigma` is its error at 1 m."""
    places, normals = _steepest(depth, focal, sigma)
    reach = tuning.REACH * focal
    profiles = inverse(profiles_of(depth, places, reach * normals)).astype(float)
    known = profiles > 0
    # Each side needs readings, though a shadow may take most of one.
    sides = known[:, ALONG < -0.3].sum(axis=1), known[:, ALONG > 0.3].sum(axis=1)
    usable = np.minimum(*sides) >= 4
    places, normals, profiles, known = (each[usable] for each in (places, normals, profiles, known))
    rises, misfits = _fitted(profiles, known, _EDGES)
    # Across a hole many edges fit alike, and none of them has shown any blur.
    edge, rows = (misfits * (1 + _WIDTHS)).argmin(axis=1), np.arange(len(profiles))
    rise, misfit = rises[rows, edge], misfits[rows, edge]
    as_crease = _fitted(profiles, known, _CREASES)[1].min(axis=1)
    heights = rise * known.sum(axis=1) / profiles.sum(axis=1)
    steps = Steps(
        places + reach * _CENTRES[edge, None] * normals,
        normals,
        reach * _WIDTHS[edge],
        heights,
        (known | (abs(ALONG - _CENTRES[edge, None]) > 0.1)).all(axis=1),
    )
    is_step = (rise > tuning.LEAST_HEIGHT * sigma) & (heights > tuning.LEAST_STEP)
    return Steps(*(each[is_step & (misfit < tuning.MISFIT * as_crease)] for each in steps))


def profiles_of(image: Array, places: Array, reaches: Array) -> Array:
    """(N, samples) the values from `places - reaches` to `places + reaches`, both (N, 2)."""
    x, y = places.T[..., None] + reaches.T[..., None] * ALONG
    return nearest(image, x, y)


def _steepest(depth: Array, focal: float, sigma: float) -> tuple[Array, Array]:
    """Places (N, 2) where the depth is much steeper than round about, and the directions (N, 2)."""
    stride = max(round(tuning.COARSE_PIXEL * focal), 1)
    coarse = inverse(depth[::stride, ::stride])
    known = (coarse > 0).astype(np.float32)

    def smoothed(side: int) -> Array:
        total, count = (cv2.blur(cv2.blur(a, (side, side)), (side, side)) for a in (coarse, known))
        return np.asarray(total / np.maximum(count, 1e-4))

    detail = smoothed(3) - smoothed(9)
    slope_x, slope_y = (cv2.Sobel(detail, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    steepness = cv2.magnitude(slope_x, slope_y)
    # A step of height 1 has a steepness of about 0.15 here, and half that if it is blurred.
    least = 0.05 * np.maximum(tuning.LEAST_HEIGHT * sigma, tuning.LEAST_STEP * coarse)
    peaks = (steepness > least) & (steepness > 0.9 * cv2.dilate(steepness, np.ones((3, 3))))
    margin = math.ceil(tuning.REACH * focal / stride)
    y, x = np.nonzero((peaks & (cv2.blur(known, (5, 5)) > 0.2))[margin:-margin, margin:-margin])
    some = np.linspace(0, len(x) - 1, min(len(x), tuning.MOST_STEPS)).astype(int)
    y, x = y[some] + margin, x[some] + margin
    normals = np.column_stack([slope_x[y, x], slope_y[y, x]]) / steepness[y, x, None]
    return stride * np.column_stack([x, y]).astype(float), normals.astype(float)


def _fitted(profiles: Array, known: Array, shapes: Array) -> tuple[Array, Array]:
    """Least squares for profile = a + b * along + rise * shape, over the known samples: the rises
    and the sums of squares that are left, both (profiles, shapes)."""
    level = known / np.sqrt(known.sum(axis=1, keepdims=True))
    slope = known * ALONG - level * (level @ ALONG)[:, None]
    slope /= np.linalg.norm(slope, axis=1, keepdims=True)
    rest = profiles - sum(b * (b * profiles).sum(axis=1, keepdims=True) for b in (level, slope))
    norms = known @ shapes**2 - (level @ shapes) ** 2 - (slope @ shapes) ** 2
    products = rest @ shapes
    rises = products / np.maximum(norms, 1e-9)
    return rises, np.maximum((rest**2).sum(axis=1, keepdims=True) - rises * products, 0) + 1e-12
