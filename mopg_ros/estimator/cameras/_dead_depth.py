"""Depth that arrives, but says nothing of the scene."""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._readings import inverse
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Picture

_OR_ELSE = "or set use_depth to false"
_SAMPLES = 1000


def depth_fault(picture: Picture | None, camera: Camera) -> str:
    """What makes a picture's depth useless, and what to do; empty if it is sound or absent."""
    if picture is None or picture.depth is None:
        return ""
    depth, (width, height) = np.asarray(picture.depth), picture.region[2:]
    rows, columns = depth.shape
    # Shrinking rounds each side by up to a pixel.
    if abs(columns * height - rows * width) > width + height + 0.01 * rows * width:
        return (
            f"its {columns}x{rows} depth has other proportions than its "
            f"{camera.width}x{camera.height} image; use the depth that is aligned to the colour, "
            f"{_OR_ELSE}"
        )
    step = math.ceil(math.sqrt(depth.size / _SAMPLES))
    some = depth[step // 2 :: step, step // 2 :: step] if min(rows, columns) > step else depth
    readings = some[np.isfinite(some) & (some > 0)]
    values, counts = np.unique(readings, return_counts=True)
    is_stuck = len(readings) > some.size / 2
    stuck = float(values[counts.argmax()]) if is_stuck else 0.0
    if np.sum(readings != stuck) > tuning.LEAST_LIVE * some.size or _shows_a_thing(depth, stuck):
        return ""
    state = f"saturated, at {stuck:.5g} m nearly everywhere" if is_stuck else "all holes, or nearly"
    return f"its depth is {state}; check the sensor and that the scene is in its range, {_OR_ELSE}"


def _shows_a_thing(depth: Array, stuck: float) -> bool:
    """Whether other readings form a solid patch that is clear of the border. A simulator gives a
    lone object so, before an empty or an exactly level background."""
    live = ((inverse(depth) > 0) & (depth != stuck)).astype(np.uint8)
    solid = cv2.morphologyEx(live, cv2.MORPH_OPEN, np.ones((tuning.SOLID, tuning.SOLID)))
    x, y, width, height, _ = cv2.connectedComponentsWithStats(solid)[2][1:].T
    inside = (x > 0) & (y > 0) & (x + width < depth.shape[1]) & (y + height < depth.shape[0])
    return bool(inside.any())
