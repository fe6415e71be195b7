"""Everything round the objects: their own beliefs, the rest of the depth, and unseen space."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.estimator.grasping.clearance._depth_view import DepthView
from mopg_ros.estimator.grasping.clearance._obstacles import (
    BIN,
    SEEN,
    UNSEEN,
    Cloud,
    Obstacles,
    obstacles_of,
)
from mopg_ros.estimator.grasping.clearance._ownership import Ownership, ownership_of
from mopg_ros.estimator.grasping.clearance._solid import Solid, distances_to_all, within
from mopg_ros.geometry.convex import box_vertices, divisions, sample_hull
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.voxels import cell_of
from mopg_ros.mixture import Mixture
from mopg_ros.values import Bin

_LIGHTEST_MODE, _MOST_MODES = 0.002, 4
_POST_SPACING = 0.008


class PlacedSolid(NamedTuple):
    id: int
    solid: Solid
    beliefs: Sequence[Mixture]
    """T_fixed_model now; and when the hand comes, if it moves."""
    is_carried_off: bool = False
    is_missing: bool = False

    @property
    def T_fixed_model(self) -> Array:
        turns, positions, _ = self.beliefs[0].pose_covariances()
        return pose_matrix(positions[0], turns[0])

    def shares_in(self, view: DepthView) -> tuple[float, float]:
        """Of its outline's area: what the view shows, and what it sees through."""
        pose = self.T_fixed_model
        points = transformed(pose, self.solid.points)
        towards = (
            view.T_fixed_camera[:3, 3] - pose[:3, 3] - pose[:3, :3] @ self.solid.points.mean(0)
        )
        areas = (self.solid.normals @ (pose[:3, :3].T @ towards)).clip(0)
        rooms, slack = view.reading_behind(points), 2 * view.tolerance + self.solid.spacing
        areas /= areas.sum() + 1e-12
        return float(areas @ (rooms > -slack)), float(areas @ (view.room_behind(points) > slack))


class Scene(NamedTuple):
    obstacles: Obstacles
    shown: Sequence[Ownership]
    """By view, newest first."""
    gone: frozenset[int]
    """The ids of those that were carried off, or are missing from a place that is now empty."""

    @property
    def views(self) -> list[DepthView]:
        return [each.view for each in self.shown]

    def bulges_at(self, points: Array) -> Array:
        """(N,) metres by which the depth stands out of the objects at points (N, 3) on them."""
        bulges = [each.bulges_at(points) for each in self.shown]
        return np.asarray(np.max([np.zeros(len(points)), *bulges], axis=0))

    def is_seen(self, points: Array) -> Array:
        """(N,) whether some view shows each point to be free, or on a surface."""
        return _seen_by(self.views, points)


def scene_of(
    objects: Sequence[PlacedSolid],
    views: Sequence[DepthView],
    up: Array,
    reach: float,
    found: Bin | None = None,
) -> Scene:
    """From views, newest first. Depth further than `reach` from every object is left out. A bin's
    walls count whether the depth shows them or not."""
    gone = frozenset(
        placed.id
        for placed in objects
        if placed.is_carried_off
        or (placed.is_missing and any(placed.shares_in(view)[1] > tuning.GONE for view in views))
    )
    present = [placed for placed in objects if placed.id not in gone]
    clouds = [cloud for placed in present for cloud in _modes(placed, bool(views))]
    solids, poses = [p.solid for p in present], [p.T_fixed_model for p in present]
    shown = [ownership_of(replace(view, up=up), solids, poses) for view in views]
    if present:
        points = [transformed(T, solid.points) for solid, T in zip(solids, poses, strict=True)]
        places = np.array([own[0] for own in points])
        bounds = np.array([places.min(axis=0) - reach, places.max(axis=0) + reach])
        ceiling = np.append(up, max((own @ up).max() for own in points) + tuning.HEADROOM)
        for k in range(len(views)):
            clouds += _unexplained(shown, k, solids, ceiling, bounds)
    if found and views:
        clouds.append(_walls_of(found, views[0]))
    return Scene(obstacles_of(clouds), shown, gone)


def _walls_of(found: Bin, view: DepthView) -> Cloud:
    assert view.covariance is not None
    walls = (middle + box_vertices(sizes) for middle, sizes in found.walls)
    points = np.vstack([sample_hull(wall, _POST_SPACING)[0] for wall in walls])
    points = points[np.unique(cell_of(points, _POST_SPACING / 2), return_index=True)[1]]
    return Cloud(
        transformed(found.T_fixed_bin, points), BIN, view.T_fixed_camera[:3, 3], view.covariance
    )


def _modes(placed: PlacedSolid, has_depth: bool) -> Iterator[Cloud]:
    """A mode that is vaguer than the object's size, as of one that was lost as it fell, would be in
    every hand's way. Wherever the object is, the depth shows it or leaves that place unseen."""
    vaguest = np.ptp(placed.solid.points, axis=0).max() ** 2 if has_depth else np.inf
    for belief in placed.beliefs:
        modes = zip(belief.weights[:_MOST_MODES], *belief.pose_covariances(), strict=False)
        for weight, turn, position, covariance in modes:
            if weight > _LIGHTEST_MODE and covariance.diagonal()[:3].max() < vaguest:
                points = transformed(pose_matrix(position, turn), placed.solid.points)
                yield Cloud(
                    points, placed.id, position, covariance, chance=weight, give=tuning.GRAZE
                )


def _unexplained(
    shown: Sequence[Ownership], k: int, solids: Sequence[Solid], ceiling: Array, bounds: Array
) -> list[Cloud]:
    """What view k shows or leaves unseen, and that no object and no other view accounts for."""
    views = [each.view for each in shown]
    view, others = views[k], [*views[:k], *views[k + 1 :]]
    seen, unseen = within(bounds, view.surface(~shown[k].owned)), within(bounds, view.shadows())
    for newer in views[:k]:
        seen = seen[newer.room_behind(seen) < 2 * newer.tolerance]
    unseen = unseen[~_seen_by(others, unseen)]
    gaps = distances_to_all(solids, shown[k].poses, unseen)
    # Nothing else has room in the unseen space that clings to an object.
    unseen = unseen[gaps > max(view.tolerance, tuning.BULGE)]
    fence = _fence(within(bounds, view.border()), others, ceiling)

    eye, axis = view.T_fixed_camera[:3, 3], view.T_fixed_camera[:3, 2]
    assert view.covariance is not None
    covariance, across = view.covariance.copy(), np.eye(3) - np.outer(axis, axis)
    covariance[:3, :3] += across * (view.range / view.lens.fx) ** 2 / 12
    depth_error, focal_error = view.scale_errors
    errors = eye, covariance, np.array([depth_error * np.eye(3), focal_error * across])
    return [
        Cloud(seen, SEEN, *errors),
        Cloud(np.vstack([unseen, fence]), UNSEEN, *errors, give=tuning.STAND_BACK),
    ]


def _fence(border: Array, others: Sequence[DepthView], ceiling: Array) -> Array:
    """Posts on the border of what a view shows, but where another view goes on beyond it.

    Things stand on the ground, so the space above what is seen is free even outside the image.
    `ceiling` (4,) is up, and the height at which the posts end.
    """
    feet = border[~_seen_by(others, border)]
    heights = (ceiling[3] - feet @ ceiling[:3]).clip(0)
    post, share = divisions(heights, _POST_SPACING)
    return np.asarray(feet[post] + (share * heights[post])[:, None] * ceiling[:3])


def _seen_by(views: Sequence[DepthView], points: Array) -> Array:
    seen = np.zeros(len(points), bool)
    for view in views:
        seen |= view.room_behind(points) > -view.tolerance
    return seen
