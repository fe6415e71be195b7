"""A model from photographs with known poses, by triangulating their features."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling._epipolar import Rays
from mopg_ros.modelling._foreground import above_table, framed, in_the_crowd, inside
from mopg_ros.modelling._point_tracks import locate
from mopg_ros.modelling.assemble import Progress, ViewFeatures, assemble, no_progress, view_features
from mopg_ros.values import ObjectModel, check_diameter
from mopg_ros.vision.descriptors import root_sift
from mopg_ros.vision.detector import DetectorSettings, sift
from mopg_ros.vision.keypoints import keypoints_of

MAX_VIEWS = 120
_DETECTION = DetectorSettings(max_keypoints=8000)
_PIXEL_NOISE = 0.3
# Camera positions closer than this share of the range add nothing.
_MIN_BASELINE = 0.04
_NEIGHBOURS = 6
_MAX_TURN = np.radians(60)
# A blob over this share of the object spans several faces, or the outline: it is no one spot.
_MAX_FEATURE_SIZE = 0.08
_MIN_POINTS = 20


class Photo(NamedTuple):
    camera: Camera
    gray: Array
    mask: Array | None = None
    """True on the object."""


class _Detected(NamedTuple):
    camera: Camera
    T_model_camera: Array
    keypoints: Array
    descriptors: Array
    rays: Rays
    masked: bool


def model_from_views(
    poses: Array,
    photo: Callable[[int], Photo],
    name: str,
    bounds: Array | None = None,
    progress: Progress = no_progress,
) -> ObjectModel:
    """Build a model from each photo's T_camera_model (V, 4, 4), in metres.

    `photo(i)` is asked only for the views that are used. Points outside `bounds` (2, 3) are
    background; with neither bounds nor masks, the background is told by its geometry.
    """
    eyes = np.linalg.inv(poses)
    chosen = _spread(eyes[:, :3, 3])
    if not (pairs := _neighbouring_pairs(eyes[chosen])):
        raise InputError(
            "no two views can be triangulated: move the camera round the object in steps of "
            "5 to 20 degrees"
        )
    views = [_detect(photo(index), eyes[index]) for index in progress(chosen, "detecting")]
    positions, sigmas = locate([view.rays for view in views], pairs, progress)
    kept = np.isfinite(sigmas)
    for belongs in _object_tests(views, bounds):
        _require_points(kept)
        kept[kept] = belongs(positions[kept])
    _require_points(kept)
    if bounds is None:
        bounds = np.array([positions[kept].min(axis=0), positions[kept].max(axis=0)])
    diameter = float(np.linalg.norm(bounds[1] - bounds[0]))
    check_diameter(diameter, "are the poses in millimetres?")
    found, start = [], 0
    for view in views:
        rows = np.flatnonzero(kept[start : start + len(view.keypoints)])
        seen = view.keypoints[rows], view.descriptors[rows]
        placed = positions[start + rows], sigmas[start + rows]
        features = view_features(view.camera, view.T_model_camera, *seen, *placed)
        small = features.sizes < _MAX_FEATURE_SIZE * diameter
        found.append(ViewFeatures(*(column[small] for column in features)))
        start += len(view.keypoints)
    return assemble(name, bounds, found)


def _spread(eyes: Array) -> list[int]:
    """Up to MAX_VIEWS camera positions, each as far as can be from those before it."""
    least = _MIN_BASELINE * np.median(np.linalg.norm(eyes, axis=1))
    chosen: list[int] = []
    gaps = np.full(len(eyes), np.inf)
    while len(chosen) < MAX_VIEWS and gaps.max() > least:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(eyes - eyes[chosen[-1]], axis=1))
    return sorted(chosen)


def _neighbouring_pairs(T_model_cameras: Array) -> list[tuple[int, int]]:
    eyes, axes = T_model_cameras[:, :3, 3], T_model_cameras[:, :3, 2]
    nearest = np.argsort(np.linalg.norm(eyes[:, None] - eyes, axis=2))[:, 1 : _NEIGHBOURS + 1]
    pairs = {(min(i, j), max(i, j)) for i, row in enumerate(nearest.tolist()) for j in row}
    return sorted((i, j) for i, j in pairs if axes[i] @ axes[j] > np.cos(_MAX_TURN))


def _detect(photo: Photo, T_model_camera: Array) -> _Detected:
    keypoints, descriptors = sift(photo.gray, _DETECTION)
    if photo.mask is not None:
        if photo.mask.shape != photo.gray.shape:
            raise InputError(f"a mask has shape {photo.mask.shape}, its image {photo.gray.shape}")
        columns, rows = keypoints[:, :2].round().astype(int).T
        keypoints, descriptors = (a[photo.mask[rows, columns]] for a in (keypoints, descriptors))
    pixels, sizes, angles = keypoints[:, :2].copy(), keypoints[:, 2].copy(), keypoints[:, 3].copy()
    seen = keypoints_of(photo.camera, pixels, sizes, angles, _PIXEL_NOISE)
    frames = T_model_camera[:3, :3] @ quaternion.to_matrix(seen["frame"])
    rays = Rays(
        origin=T_model_camera[:3, 3],
        directions=-frames[:, :, 2],
        axes=frames[:, :, 0].copy(),
        sizes=seen["diameter"],
        sigmas=np.sqrt(seen["variance"]),
        roots=root_sift(descriptors),
    )
    return _Detected(
        photo.camera, T_model_camera, keypoints, descriptors, rays, photo.mask is not None
    )


def _object_tests(
    views: Sequence[_Detected], bounds: Array | None
) -> list[Callable[[Array], Array]]:
    """Tests to put the points through, one after another."""
    if bounds is not None:
        return [lambda points: inside(points, bounds)]
    if all(view.masked for view in views):
        return [in_the_crowd]
    eyes = np.array([view.T_model_camera for view in views])
    return [
        lambda points: framed(points, [view.camera for view in views], np.linalg.inv(eyes)),
        lambda points: above_table(points, eyes[:, :3, 3]),
        in_the_crowd,
    ]


def _require_points(kept: Array) -> None:
    if (count := np.count_nonzero(kept)) < _MIN_POINTS:
        raise InputError(
            f"only {count} features of the object could be triangulated: it needs texture, "
            "overlapping views, and poses and bounds that fit the images"
        )
