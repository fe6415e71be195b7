"""The stages from photographs to a surface: find the object, carve it, and colour it."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.modelling.dense._carving import carved, lowest_top, visual_hull, without_sight_lines
from mopg_ros.modelling.dense._photo_set import PhotoSet, Region
from mopg_ros.modelling.dense._silhouettes import Segmenter
from mopg_ros.modelling.dense._solid import Solid, scikit_image
from mopg_ros.modelling.dense._stereo import DepthMap, stereo_depth, stereo_pairs
from mopg_ros.modelling.dense._texture import textured
from mopg_ros.modelling.dense._view import View
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.models.assemble import Progress

# Pixels across the pictures in which the object is sought; and the least and most in which it is
# carved. A voxel is so many pixels wide.
_SEARCHED, _CARVED, _VOXEL_PIXELS = 200, (240, 520), 2.2
# Shares of the region's radius: how well a photographer aims, and the room round a rough shape.
_AIM, _ROOM = 0.4, 0.08
# The share of its height that is an object's foot.
_FOOT = 0.08


class NoSurface(Exception):
    """The message says why, and what to photograph."""


def reconstruct(sets: Sequence[PhotoSet], progress: Progress) -> tuple[TexturedMesh, Solid]:
    """The object's surface, from sets in one frame. Raises NoSurface."""
    if not (first := sets[0]).goes_round:
        raise NoSurface(
            f"the photos leave out {math.degrees(first.gap):.0f} degrees of the way round the "
            "object; go all round it"
        )
    try:
        scikit_image()
    except InputError as cause:
        raise NoSurface(str(cause)) from None
    rough = _found(first, progress)
    bounds = rough.mesh.bounds + np.array([[-1], [1]]) * _ROOM * first.region.radius / 2
    if first.limits is not None:
        bounds = bounds.clip(*first.limits)
    region = Region.round(bounds)
    native = np.median([v.camera.focal / math.dist(v.eye, region.centre) for v in first.views])
    side = int(np.clip(2.4 * region.radius * native, *_CARVED))
    pixel = 2 * region.radius / side
    hull, views, maps = Solid.box(bounds, _VOXEL_PIXELS * pixel), [], []
    for photos in sets:
        views.append(own := [view.facing(*region, side) for view in photos.views])
        hull = _hull_of(photos, own, hull, rough, progress)
    hull = _nonempty(hull.piece_nearest(*region))
    for own in views:
        maps += _depth_maps(own, hull, region, progress)
    solid = carved(hull, maps)
    for photos in sets:
        solid = without_sight_lines(solid, photos.views, photos.spots, photos.up)
    solid = _nonempty(solid.smoothed(0.6).piece_nearest(*region))
    if len(sets) == 1:
        solid = _without_roof(solid, first, views[0], maps)
    if first.ground is None and first.floor is not None:
        solid = _without_skirt(solid, first, first.floor)
    for photos in sets:
        solid = solid if photos.floor is None else solid.above(photos.floor)
    solid = _nonempty(solid.piece_nearest(*region))
    sharp = [v.facing(*region, 3 * side // 2) for photos in sets for v in photos.views]
    return textured(solid, sharp, pixel / 1.5, progress), solid


def _found(photos: PhotoSet, progress: Progress) -> Solid:
    """A rough hull. Its colours are at first those in the middle that are not the ground's."""
    (centre, radius), limits = photos.region, photos.limits
    views = [view.facing(centre, radius, _SEARCHED) for view in photos.views]
    bounds = photos.region.bounds if limits is None else photos.region.bounds.clip(*limits)
    space = _standing(Solid.box(bounds, 2 * radius * _VOXEL_PIXELS / _SEARCHED), photos)
    segmenter = Segmenter(photos, views)
    offsets = np.indices((_SEARCHED, _SEARCHED), np.float32) / (_SEARCHED / 2) - 1
    central = np.exp(-np.sum(offsets**2, axis=0) / _AIM**2)
    hiding = likely = [view.outline_round(photos.points) for view in views]
    samples = [
        np.maximum(own, central * (unlike + 0.01))
        for own, unlike in zip(likely, segmenter.unlike_the_ground(), strict=True)
    ]
    # A plain object looks like ground from every side, so at first the middle counts as neither.
    for around in progress([central < math.exp(-1), 1.0, 1.0], "outlining"):
        masks = [odds > 0 for odds in segmenter.masks(samples, likely, hiding, around)]
        hull = visual_hull(space, views, masks, len(views) // 12)
        hull = _nonempty(hull.smoothed(0.7).piece_nearest(centre, _AIM * radius))
        samples = hiding = _silhouettes(hull, views)
    return hull


def _hull_of(
    photos: PhotoSet, views: Sequence[View], space: Solid, rough: Solid, progress: Progress
) -> Solid:
    """The part of a space that one set's silhouettes leave."""
    segmenter, space = Segmenter(photos, views), _standing(space, photos)
    printed = [view.outline_round(photos.points) for view in views]
    for forgiven in progress((len(views) // 12, len(views) // 30), "outlining"):
        hiding = _silhouettes(rough, views)
        brush = np.ones((views[0].size[0] // 40,) * 2, np.uint8)
        cores = [cv2.erode(each, brush) for each in hiding]
        likely = [np.maximum(core, own) for core, own in zip(cores, printed, strict=True)]
        masks = [odds > 0 for odds in segmenter.masks(cores, likely, hiding)]
        rough = _nonempty(visual_hull(space, views, masks, forgiven).piece_nearest(*photos.region))
    return rough


def _standing(space: Solid, photos: PhotoSet) -> Solid:
    return space if photos.floor is None else space.above(photos.floor)


def _silhouettes(solid: Solid, views: Sequence[View]) -> list[Array]:
    return [(view.depth_of(solid.mesh) > 0).astype(np.float32) for view in views]


def _depth_maps(
    views: Sequence[View], hull: Solid, region: Region, progress: Progress
) -> list[DepthMap]:
    masks, surface = _silhouettes(hull, views), hull.mesh.vertices[::20]
    maps = [
        stereo_depth(views[k], views[j], masks[k], surface)
        for k, j in progress(stereo_pairs(views, region.centre), "stereo")
    ]
    return maps + [
        DepthMap.of(view, view.depth, mask * (view.depth > 0))
        for view, mask in zip(views, masks, strict=True)
        if view.depth is not None
    ]


def _without_roof(
    solid: Solid, photos: PhotoSet, views: Sequence[View], maps: Sequence[DepthMap]
) -> Solid:
    """Cut level where neither a silhouette nor a depth needs it to be any higher."""
    up, sample = photos.up, np.s_[::3, ::3]
    measured = [m.view.points_at(m.depth)[sample][m.weights[sample] > 0.2] for m in maps]
    points = np.concatenate([photos.points, *measured])
    heights = points[np.abs(solid.distances_at(points)) < 1] @ up
    highest = np.quantile(heights, 0.999) if len(heights) else -np.inf
    return solid.above(np.append(-up, max(lowest_top(solid, views, up), highest)))


def _without_skirt(solid: Solid, photos: PhotoSet, floor: Array) -> Solid:
    """A plain ground of the object's own colour clings to its foot. So the foot may reach no
    farther than the rest, or than its print."""
    heights = (vertices := solid.mesh.vertices) @ floor[:3] + floor[3]
    printed = photos.points[np.abs(solid.distances_at(photos.points)) < 1]
    body = np.concatenate([vertices[heights > _FOOT * heights.max()], printed])
    for angle in np.linspace(0, math.tau, 16, endpoint=False):
        outward = photos.level_axes @ [math.cos(angle), math.sin(angle)]
        solid = solid.above(np.append(-outward, (body @ outward).max() + solid.voxel))
    return solid


def _nonempty(solid: Solid) -> Solid:
    if solid.is_empty:
        raise NoSurface(
            "nothing in the middle of the photos stands out from the ground; stand the object on "
            "something of another colour, or give --masks"
        )
    return solid
