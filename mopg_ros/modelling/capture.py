"""One set of posed photographs, with its points parted into the object's and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros.modelling.clouds.cloud import MIN_POINTS, KeypointCloud
from mopg_ros.modelling.clouds.foreground import (
    framed,
    in_company,
    in_the_crowd,
    in_the_middle,
    inside,
    table_among,
)
from mopg_ros.modelling.dense import PhotoSet, Region, View

# Shares of the range: what counts as lying on the ground, and how far the object may reach.
ON_GROUND, _REACH = 0.006, 0.8
_DEPTH_SAMPLES = 30


@dataclass(frozen=True, eq=False)
class Capture:
    photos: PhotoSet
    cloud: KeypointCloud
    """All that was triangulated."""
    own: KeypointCloud
    """What seems to be the object's. It may be empty."""

    @classmethod
    def of(
        cls,
        cloud: KeypointCloud,
        views: Sequence[View],
        ground: Array | None,
        limits: Array | None = None,
    ) -> "Capture":
        """`ground` is a plane (4,), and the object lies within the `limits` (2, 3)."""
        region = Region.shown_by(views, ground) if limits is None else Region.round(limits)
        photos = PhotoSet(views, region, ground, limits)
        own = _of_the_object(cloud, photos)
        spots = own.by_view(own.positions)
        photos = replace(photos, region=region.holding(own.positions), spots=spots)
        return cls(photos, cloud, own)

    def moved(self, similarity: Array) -> "Capture":
        parts = (self.photos, self.cloud, self.own)
        return Capture(*(part.moved(similarity) for part in parts))  # type: ignore[arg-type]


def ground_under(cloud: KeypointCloud, views: Sequence[View]) -> Array | None:
    """The plane (4,) that the object stands on, by the print there or by the depth."""
    photos = PhotoSet(views, Region.shown_by(views, None), None)
    points = np.concatenate([cloud.positions[framed(cloud)], *map(_measured, views)])
    if photos.goes_round:
        points = points[_within_reach(points, photos)]
    # Seen from all round, a plane with nothing behind it is no face of the object.
    return table_among(points, cloud.poses[:, :3, 3], may_be_bare=photos.goes_round)


def _measured(view: View) -> Array:
    if view.depth is None:
        return np.zeros((0, 3))
    sample = np.s_[:: (step := max(view.size) // _DEPTH_SAMPLES + 1), ::step]
    return np.asarray(view.points_at(view.depth)[sample][view.depth[sample] > 0])


def _within_reach(points: Array, photos: PhotoSet) -> Array:
    return np.asarray(np.linalg.norm(points - photos.region.centre, axis=1) < _REACH * photos.reach)


def _of_the_object(cloud: KeypointCloud, photos: PhotoSet) -> KeypointCloud:
    points, reach, ground = cloud.positions, photos.reach, photos.ground
    kept = photos.within_masks(points)
    if photos.limits is not None:
        kept &= inside(points, photos.limits)
    if not photos.is_marked:
        kept &= framed(cloud)
    if ground is not None:
        kept &= points @ ground[:3] + ground[3] > np.maximum(ON_GROUND * reach, 4 * cloud.sigmas)
    if photos.goes_round:
        kept &= _within_reach(points, photos)
    if kept.sum() >= MIN_POINTS and photos.limits is None:
        # Cameras that do not go round the object need not aim at its middle.
        if photos.goes_round:
            level = photos.level_axes
            kept[kept] = in_the_middle(points[kept] @ level, photos.region.centre @ level, reach)
        else:
            kept[kept] = in_the_crowd(points[kept])
    if kept.sum() >= MIN_POINTS:
        kept[kept] = in_company(points[kept], reach)
    return cloud.only(kept & (kept.sum() >= MIN_POINTS))
