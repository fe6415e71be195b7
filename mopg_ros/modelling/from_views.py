"""A model from photographs with known poses, by triangulating their features."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.assemble import Progress, no_progress
from mopg_ros.modelling.clouds.cloud import (
    Detection,
    KeypointCloud,
    PosedDetection,
    neighbouring_pairs,
)
from mopg_ros.modelling.clouds.foreground import above_table, framed, in_the_crowd, inside
from mopg_ros.values import ObjectModel, check_diameter

MAX_VIEWS = 120
# Camera positions closer than this share of the range add nothing.
_MIN_BASELINE = 0.04


class Photo(NamedTuple):
    camera: Camera
    gray: Array
    mask: Array | None = None
    """True on the object."""
    rgb: Array | None = None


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
    eyes, views, masked = np.linalg.inv(poses), [], True
    neighbouring_pairs(eyes[chosen := _spread(eyes[:, :3, 3])])
    for index in progress(chosen, "detecting"):
        taken = photo(index)
        views.append(PosedDetection(_detect(taken), taken.camera, eyes[index]))
        masked &= taken.mask is not None
    cloud = KeypointCloud.of(views, progress)
    if bounds is not None:
        cloud = cloud.only(inside(cloud.positions, bounds))
    else:
        if not masked:
            cloud = cloud.only(framed(cloud))
            cloud = cloud.only(above_table(cloud.positions, cloud.poses[:, :3, 3]))
        cloud = cloud.only(in_the_crowd(cloud.positions))
        bounds = np.array([cloud.positions.min(axis=0), cloud.positions.max(axis=0)])
    check_diameter(float(np.linalg.norm(bounds[1] - bounds[0])), "are the poses in millimetres?")
    return cloud.model(name, bounds)


def _spread(eyes: Array) -> list[int]:
    """Up to MAX_VIEWS camera positions, each as far as can be from those before it."""
    least = _MIN_BASELINE * np.median(np.linalg.norm(eyes, axis=1))
    chosen: list[int] = []
    gaps = np.full(len(eyes), np.inf)
    while len(chosen) < MAX_VIEWS and gaps.max() > least:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(eyes - eyes[chosen[-1]], axis=1))
    return sorted(chosen)


def _detect(photo: Photo) -> Detection:
    detection = Detection.of(photo.gray, photo.rgb)
    if photo.mask is None:
        return detection
    if photo.mask.shape != photo.gray.shape:
        raise InputError(f"a mask has shape {photo.mask.shape}, its image {photo.gray.shape}")
    columns, rows = detection.keypoints[:, :2].round().astype(int).T
    return detection.only(photo.mask[rows, columns])
