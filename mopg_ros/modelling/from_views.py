"""A model from photographs with known poses."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.capture import Capture, ground_under
from mopg_ros.modelling.clouds.cloud import (
    Detection,
    KeypointCloud,
    PosedDetection,
    neighbouring_pairs,
)
from mopg_ros.modelling.dense import View
from mopg_ros.modelling.from_captures import Built, Shape
from mopg_ros.values import check_diameter
from mopg_ros.vision.models.assemble import Progress, no_progress

MAX_VIEWS = 120
# The most photos whose pixels are kept for the surface, and their longest side.
_MOST_KEPT, _LONGEST_SIDE = 60, 1600
# Camera positions closer than this share of the range add nothing.
_MIN_BASELINE = 0.04


class Photo(NamedTuple):
    camera: Camera
    gray: Array
    mask: Array | None = None
    """True on the object."""
    rgb: Array | None = None
    depth: Array | None = None


def model_from_views(
    poses: Array,
    photo: Callable[[int], Photo],
    name: str,
    bounds: Array | None = None,
    progress: Progress = no_progress,
    report: Complain = lambda _: None,
) -> Built:
    """Build a model from each photo's T_camera_model (V, 4, 4), in metres.

    `photo(i)` is asked only for the views that are used. Points outside `bounds` (2, 3) are
    background; with neither bounds nor masks, the background is told by its geometry.
    """
    eyes, detections, views = np.linalg.inv(poses), [], []
    neighbouring_pairs(eyes[chosen := _spread(eyes[:, :3, 3])])
    for number, index in enumerate(progress(chosen, "detecting")):
        taken = photo(index)
        detections.append(
            PosedDetection(Detection.of(taken.gray, taken.rgb), taken.camera, eyes[index])
        )
        if number % math.ceil(len(chosen) / _MOST_KEPT) == 0:
            views.append(_view(taken, eyes[index]))
    cloud = KeypointCloud.of(detections, progress)
    capture = Capture.of(cloud, views, ground_under(cloud, views), bounds)
    shape = Shape.of([capture], progress, report)
    if bounds is None:
        bounds = np.array([shape.points.min(axis=0), shape.points.max(axis=0)])
    check_diameter(math.dist(*bounds), "are the poses in millimetres?")
    return shape.built(name, bounds, progress)


def _spread(eyes: Array) -> list[int]:
    """Up to MAX_VIEWS camera positions, each as far as can be from those before it."""
    least = _MIN_BASELINE * np.median(np.linalg.norm(eyes, axis=1))
    chosen: list[int] = []
    gaps = np.full(len(eyes), np.inf)
    while len(chosen) < MAX_VIEWS and gaps.max() > least:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(eyes - eyes[chosen[-1]], axis=1))
    return sorted(chosen)


def _view(photo: Photo, T_model_camera: Array) -> View:
    if photo.mask is not None and photo.mask.shape != photo.gray.shape:
        raise InputError(f"a mask has shape {photo.mask.shape}, its image {photo.gray.shape}")
    rgb = cv2.cvtColor(photo.gray, cv2.COLOR_GRAY2RGB) if photo.rgb is None else photo.rgb
    view = View.of(photo.camera, T_model_camera, rgb, photo.mask, photo.depth)
    return view.shrunk_to(photo.camera.focal * _LONGEST_SIDE / max(view.size))
