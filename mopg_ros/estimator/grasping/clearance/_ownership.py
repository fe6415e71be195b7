"""Which of a view's readings are the known objects' own, as their sensor would show them.

A sensor blurs and fattens an object's rim, and leaves a shadow without readings beside it. A pack
bulges. None of that is another thing, and none of it hides any space.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance import Lens
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.estimator.grasping.clearance._blobs import blobs_in
from mopg_ros.estimator.grasping.clearance._depth_view import DepthView, grown, nearest_around
from mopg_ros.estimator.grasping.clearance._solid import (
    Solid,
    distance_at,
    distances_to,
    distances_to_all,
)
from mopg_ros.geometry.matrices import apply, block_at
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.vectors import add, dot, subtract, vector_at

_ALIGNED_POINTS, _CELL = 400, np.ones((3, 3), np.uint8)
# The radius, in spacings, of discs that leave no gaps between a solid's points.
_DISC = 0.8
# The cosine below which a surface is too steep to say how far a reading is off it.
_STEEPEST = 0.3


class Ownership(NamedTuple):
    view: DepthView
    """Without the objects' bulges, fringes and shadows."""
    owned: Array
    """(H, W) where it shows an object."""
    bulges: Array
    """(H, W) metres by which the readings there stood out of the object, beyond their noise."""
    poses: Sequence[Array]
    """Each object's T_fixed_model, shifted onto the readings."""

    def bulges_at(self, points: Array) -> Array:
        """(N,) at points (N, 3) on the objects; 0 at those that the view does not show."""
        rows, columns, misses = self.view.cells_of(points)
        return np.where(np.abs(misses) < 2 * tuning.BULGE, self.bulges[rows, columns], 0.0)


def ownership_of(view: DepthView, solids: Sequence[Solid], poses: Sequence[Array]) -> Ownership:
    """Of solids at these T_fixed_model."""
    poses = [_aligned(view, solid, pose) for solid, pose in zip(solids, poses, strict=True)]
    drawn, facing = np.zeros_like(view.readings), np.ones_like(view.readings)
    for solid, pose in zip(solids, poses, strict=True):
        _draw(solid, np.linalg.solve(view.T_fixed_camera, pose), view.lens, drawn, facing)
    inside, is_narrow = drawn > 0, view.bounded == 0
    heights, nearby = _heights(view, drawn, facing)
    noise = view.noise_at(view.smooth)
    slack, bulge = np.hypot(tuning.SURFACE_SLACK, noise), np.hypot(tuning.BULGE, noise)
    rows, columns = np.indices(drawn.shape).reshape(2, -1)
    readings = view.points_at(rows, columns, view.smooth.ravel())
    gaps = distances_to_all(solids, poses, readings).reshape(drawn.shape)

    sensed = nearby & (heights < slack) & (heights > -np.inf)
    # A thing on an object begins with a step, and a bulge does not.
    lowest = cv2.erode(
        np.where(inside, heights.clip(0), np.inf), _CELL, iterations=2 * _reach(view)
    )
    is_stepped = inside & (heights - lowest > tuning.SURFACE_SLACK)
    is_near = gaps < bulge + ~inside * view.smooth / view.lens.fx
    others = (view.readings > 0) & ~sensed & (is_stepped | ~is_near)
    least = np.select([is_near, gaps < 2 * bulge], [tuning.NARROWEST_THING, tuning.BULGE])
    others = _things(view, others, least)
    theirs = (sensed | ((gaps < 2 * bulge) & ~_joined(view, others))) & ~others
    theirs &= (view.readings > 0) | is_narrow

    # Fringes and shadows lie before what is behind an object, so they take that depth.
    aside = (theirs | is_narrow) & ~inside
    # The rim of a wide hole stays, since a dark thing may stand on it.
    aside &= cv2.dilate(view.bounded - view.readings, _CELL, iterations=2) == 0
    steps = _reach(view) + round(tuning.NARROWEST_THING * view.lens.fx / view.range)
    behind = grown(np.where(theirs, 0, view.bounded), aside, steps)
    mended = np.where(theirs, np.maximum(view.filled, drawn), view.readings)
    mended = np.where(aside & (behind > view.filled), behind, mended)
    # The ground round an object stays an obstacle.
    owned = theirs & (inside | (is_near & (behind == 0)))
    bulges = cv2.blur(np.where(owned & inside, heights - noise, 0).clip(0), (3, 3))
    return Ownership(replace(view, readings=mended), owned, bulges, poses)


def _reach(view: DepthView) -> int:
    """The cells over which its sensor spreads an edge to either side."""
    return 1 + round(2 * view.edge_width * view.lens.fx)


def _heights(view: DepthView, drawn: Array, facing: Array) -> tuple[Array, Array]:
    """(H, W) how far each reading stands out of the nearest that the sensor may show of the drawn
    depth, and -inf if it is well behind the farthest; and where the drawn depth has any effect.

    A sensor blurs some steps, keeps others sharp, and may move either by a cell.
    """
    reach, blur = _reach(view), view.edge_width * view.lens.fx
    nearby = cv2.dilate(drawn, _CELL, iterations=reach) > 0
    ground = cv2.dilate(view.filled, _CELL, iterations=reach)
    ground = np.where(nearby, np.maximum(ground, nearest_around(drawn, reach)), ground)
    sharp = np.where(drawn > 0, drawn, ground)
    blurred = cv2.GaussianBlur(sharp, (0, 0), blur) if blur else sharp
    nearest = cv2.erode(np.minimum(sharp, blurred), _CELL)
    farthest = cv2.dilate(np.maximum(sharp, blurred), _CELL)
    is_beyond = view.smooth > farthest + view.tolerance
    return np.where(is_beyond, -np.inf, (nearest - view.smooth) * facing), nearby


def _things(view: DepthView, readings: Array, least: Array) -> Array:
    """Those in a mask (H, W) whose blob there has the extent (H, W) that they need."""
    blobs, extents = blobs_in(np.where(readings, view.smooth, 0), view.lens.fx, tuning.BULGE)
    return np.asarray(readings & (extents[blobs] >= least))


def _joined(view: DepthView, things: Array) -> Array:
    """(H, W) the readings that may be the last centimetre of what is in a mask."""
    depth, reach = np.where(things, view.smooth, 0), round(tuning.BULGE * view.lens.fx / view.range)
    nearest, farthest = nearest_around(depth, reach), cv2.dilate(depth, _CELL, iterations=reach)
    return np.asarray(
        (nearest - tuning.BULGE < view.smooth) & (view.smooth < farthest + tuning.BULGE)
    )


def _aligned(view: DepthView, solid: Solid, T_fixed_model: Array) -> Array:
    """Shifted onto the readings, since each view has errors of its own."""
    sample = transformed(T_fixed_model, solid.points[:: 1 + len(solid.points) // _ALIGNED_POINTS])
    rows, columns, misses = view.cells_of(sample)
    rows, columns = rows[np.isfinite(misses)], columns[np.isfinite(misses)]
    readings = view.points_at(rows, columns, view.smooth[rows, columns])
    local = transformed(np.linalg.inv(T_fixed_model), readings)
    near = local[distances_to(solid, local) < view.tolerance]
    shifted = T_fixed_model.copy()
    shifted[:3, 3] -= T_fixed_model[:3, :3] @ _alignment(solid, near, view.tolerance)
    return shifted


@kernel
def _alignment(solid: Solid, points: Array, tolerance: float) -> Array:
    """(3,) the shift that best lays readings on a solid."""
    shift, least = np.zeros(3), math.inf
    for step in (0.0, 0.4, 0.4, 0.2, 0.1):
        for move in range(6):
            change = step * tolerance * (1 - 2 * (move % 2))
            shift[move // 2] += change
            # The small pull to zero settles directions in which the surface slides on itself.
            cost = 0.01 * len(points) * (shift[0] ** 2 + shift[1] ** 2 + shift[2] ** 2)
            for i in range(len(points)):
                point = add(vector_at(points, i), (shift[0], shift[1], shift[2]))
                cost += min(distance_at(solid, point), tolerance) ** 2
            if cost < least:
                least = cost
            else:
                shift[move // 2] -= change
    return shift


@kernel
def _draw(solid: Solid, T_camera_model: Array, lens: Lens, depth: Array, facing: Array) -> None:
    """Draw a disc for each point into `depth` (H, W), which is 0 where there is nothing; and the
    cosine at which it is seen into `facing`."""
    turn, shift = block_at(T_camera_model, 0, 0), vector_at(T_camera_model.T, 3)
    radius, (height, width) = _DISC * solid.spacing, depth.shape
    for n in range(len(solid.points)):
        point = add(apply(turn, vector_at(solid.points, n)), shift)
        normal = apply(turn, vector_at(solid.normals, n))
        offset = dot(normal, point)
        if offset >= 0 or point[2] < tuning.NEAREST_READING:
            continue
        u, v = point[0] / point[2] * lens.fx + lens.cx, point[1] / point[2] * lens.fy + lens.cy
        reach = radius / point[2] * lens.fx + 0.5
        for row in range(max(math.ceil(v - reach), 0), min(math.floor(v + reach) + 1, height)):
            for column in range(
                max(math.ceil(u - reach), 0), min(math.floor(u + reach) + 1, width)
            ):
                x, y = (column - lens.cx) / lens.fx, (row - lens.cy) / lens.fy
                z = offset / min(dot(normal, (x, y, 1.0)), -1e-6)
                apart = subtract((x * z, y * z, z), point)
                if dot(apart, apart) < radius**2 and not 0 < depth[row, column] < z:
                    depth[row, column] = z
                    facing[row, column] = max(-offset / math.sqrt(dot(point, point)), _STEEPEST)
