"""Depth at keypoints, where it can be trusted."""

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed

_WINDOW = np.mgrid[-2:3, -2:3].reshape(2, -1).T
_MIN_PAIRS = 6
# A jump of this share of the range inside the window is an edge: the keypoint is on either side.
_EDGE = 0.03


def has_proportions_of(depth: Array, camera: Camera) -> bool:
    return bool(abs(depth.shape[1] * camera.height / (len(depth) * camera.width) - 1) <= 0.01)


def pixel_scale(depth: Array, camera: Camera) -> Array:
    """Depth pixels per image pixel, across and down. InputError if it has other proportions."""
    if depth.ndim != 2 or not depth.size:
        raise InputError(f"a depth image must have one channel, not shape {depth.shape}")
    height, width = depth.shape
    if not has_proportions_of(depth, camera):
        raise InputError(
            f"the {width}x{height} depth image is not registered to the "
            f"{camera.width}x{camera.height} colour image"
        )
    return np.array([width / camera.width, height / camera.height])


def depths_at(depth: Array, pixels: Array, camera: Camera) -> Array:
    """Metres at each pixel, from a registered depth image of any scale; NaN at holes and edges."""
    scale = pixel_scale(depth, camera)
    height, width = depth.shape
    centres = np.rint((pixels + 0.5) * scale - 0.5).astype(int)
    where = np.clip(centres[:, None] + _WINDOW, 0, [width - 1, height - 1])
    window = depth[where[..., 1], where[..., 0]].astype(float)
    window[~(np.isfinite(window) & (window > 0))] = np.nan
    # Opposite readings are averaged in pairs, so that a hole on a slope does not shift the mean.
    pairs = (window + window[:, ::-1]) / 2
    counts = np.isfinite(pairs).sum(axis=1)
    mean = np.nansum(pairs, axis=1) / np.maximum(counts, 1)
    spread = np.fmax.reduce(window, axis=1) - np.fmin.reduce(window, axis=1)
    return np.where((counts >= _MIN_PAIRS) & (spread < _EDGE * mean), mean, np.nan)


def registered(depth: Array, lens: Camera, T_colour_lens: Array, camera: Camera) -> Array:
    """Depth from a lens of its own, as the colour camera would see it; the nearest surface wins.

    Its pixels are no smaller than the lens's, or the result would be full of holes.
    """
    scale = pixel_scale(depth, lens)
    rows, columns = np.nonzero(np.isfinite(depth))
    rays = lens.normalize((np.column_stack([columns, rows]) + 0.5) / scale - 0.5)
    # A rectified lens measures along its rectified axis.
    rays = np.column_stack([rays, np.ones(len(rays))])
    points = transformed(
        T_colour_lens, rays * (depth[rows, columns] / (rays @ lens.rectification[2]))[:, None]
    )
    shrink = min(lens.focal * scale[0] / camera.focal, 1.0)
    size = np.maximum(np.rint(shrink * np.array([camera.width, camera.height])), 1).astype(int)
    places = np.floor((camera.project(points) + 0.5) * size / [camera.width, camera.height])
    inside = ((places >= 0) & (places < size)).all(axis=1)
    x, y = places[inside].astype(int).T
    nearest = np.full(size[::-1], np.inf)
    np.minimum.at(nearest, (y, x), points[inside, 2])
    return np.where(nearest < np.inf, nearest, np.nan)
