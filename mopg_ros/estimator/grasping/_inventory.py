"""What lies in the bin or the pick_region, beside the known objects, and whether all is seen."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._choice import Limits
from mopg_ros.estimator.grasping.clearance import DepthView
from mopg_ros.estimator.scene import HeightMap
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import Bin

_CELL, _MOST_CELLS = 0.008, 250
_PAIR, _TRIO = np.ones((2, 2), np.uint8), np.ones((3, 3), np.uint8)


class Area(NamedTuple):
    """The ground under a region."""

    T_fixed_area: Array
    """With z up."""
    bounds: Array
    """(2, 3) in that frame."""
    floor: float | None
    """Its height, where something says so."""

    @classmethod
    def of_bin(cls, found: Bin) -> "Area":
        bounds = np.array([[-0.5, -0.5, 0], [0.5, 0.5, 2]]) * found.size
        return cls(found.T_fixed_bin, bounds, 0.0)

    @classmethod
    def of_box(cls, box: Array, axes: Array, table: float | None) -> "Area":
        """From its corners (2, 3) in the fixed frame, with the level directions and up (3, 3)."""
        corners, pose = np.array([*itertools.product(*box.T)]) @ axes, np.eye(4)
        pose[:3, :3] = axes

        return cls(pose, np.array([corners.min(axis=0), corners.max(axis=0)]), table)


class Inventory(NamedTuple):
    strangers: Array
    """(N, 3) the top of each thing that no model explains."""
    unseen: Array
    """(N, 3) places just over the floor that no camera shows to be free."""
    is_in_sight: bool
    """Whether all of the region lies in some camera's image."""
    places: Array
    """(N, 3) all that were examined."""


def inventory_of(
    area: Area, limits: Limits, views: Sequence[DepthView], is_known: Callable[[Array], Array]
) -> Inventory | None:
    """None if no reading lies there. `is_known` says which points (N, 3) are the objects'."""
    readings = np.vstack([np.zeros((0, 3)), *map(_still_there, views, itertools.repeat(views))])
    points = transformed(np.linalg.inv(area.T_fixed_area), readings)
    lowest, highest = area.bounds[:, 2] - [tuning.UNDER_THE_FLOOR, 0]
    cell = max(_CELL, np.ptp(area.bounds[:, :2], axis=0).max() / _MOST_CELLS)
    rows = (points[:, 2] > lowest) & (points[:, 2] < highest) & ~is_known(readings)
    heights = HeightMap.of(points[rows], area.bounds[:, :2], cell)
    if np.isnan(heights.tops).all():
        return None
    tolerance = max(view.tolerance for view in views)
    floor = _floor_under(heights, area, points, tolerance)
    rises = heights.tops - floor
    walls = _walls_in(np.nan_to_num(rises), cell, tolerance)

    def placed(levels: Array) -> Array:
        return transformed(area.T_fixed_area, np.dstack([heights.centres, levels]).reshape(-1, 3))

    places = placed(np.maximum(floor + 2 * tolerance, area.bounds[0, 2] + 1e-6))
    own = limits.holds(places).reshape(floor.shape)
    rooms = np.max([view.room_behind(places) for view in views], axis=0).reshape(floor.shape)
    unseen = _opened((rooms <= 0) & own & (walls == 0), _TRIO)
    things = _opened((rises > walls + tolerance) & own, _PAIR)
    count, labels = cv2.connectedComponents(things.astype(np.uint8))
    peaks = [np.where(labels == label, rises, -np.inf).argmax() for label in range(1, count)]
    strangers, is_in_sight = placed(heights.filled)[peaks], np.isfinite(rooms[own]).all()
    return Inventory(strangers, places[unseen.ravel()], bool(is_in_sight), places[own.ravel()])


def _still_there(view: DepthView, views: Sequence[DepthView]) -> Array:
    """(N, 3) its readings, but for those that a newer view sees through."""
    points = view.surface(view.readings > 0)
    for newer in views[: views.index(view)]:
        points = points[newer.room_behind(points) < 2 * newer.tolerance]
    return points


def _floor_under(heights: HeightMap, area: Area, points: Array, tolerance: float) -> Array:
    """(X, Y) the plane of the lowest readings. If that is well above the known floor, or above
    the ground round about, then something covers all of the floor."""
    tops, centres = heights.tops.ravel(), heights.centres.reshape(-1, 2)
    rows = np.column_stack([centres - centres.mean(axis=0), np.ones(len(tops))])
    plane = np.array([0, 0, np.nanquantile(tops, 0.15)])
    for _ in range(3):
        own = np.abs(tops - rows @ plane) <= tolerance
        plane = np.linalg.lstsq(rows[own], tops[own], rcond=None)[0] if own.any() else plane
    ground = float(np.quantile(points[:, 2], 0.25)) if area.floor is None else area.floor
    if (
        plane[2]
        > (ground := max(ground, area.bounds[0, 2])) + tuning.THICKEST_FLOOR + tolerance / 2
    ):
        plane = np.array([0, 0, ground])
    return np.asarray(rows @ plane).reshape(heights.tops.shape)


def _walls_in(rises: Array, cell: float, tolerance: float) -> Array:
    """(X, Y) the height of what runs along nearly all of a side, near it; and else 0."""
    walls, reach = np.zeros(rises.shape, np.float32), round(tuning.WALL_ZONE / cell)
    thick = cv2.dilate(rises.astype(np.float32), _TRIO)
    for axis in (0, 1):
        least, usual = np.quantile(thick, [0.15, 0.8], axis=1 - axis)
        insets = np.minimum(steps := np.arange(len(least)), steps[::-1])
        profile = np.where((insets < reach) & (least > tolerance), usual, 0)
        walls = np.maximum(walls, np.expand_dims(profile, 1 - axis))
    return cv2.dilate(walls.astype(np.float32), _TRIO)


def _opened(mask: Array, brush: Array) -> Array:
    """Without what is narrower than the brush."""
    from scipy import ndimage

    return np.asarray(ndimage.binary_opening(mask, brush))
