"""A made-up object and images of it, which take every kernel through its paces."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.features import DESCRIPTOR_LENGTH, Features
from mopg_ros.estimator.model import ObjectModel
from mopg_ros.geometry.camera import Camera

_COUNT, _FOCAL, _SIZE = 12, 500.0, 0.008


def rehearsal() -> tuple[ObjectModel, list[tuple[Features, Array]]]:
    """A small, slanted patch, which is ambiguous, and views of it with their camera poses."""
    rng = np.random.default_rng(0)
    positions = rng.uniform(-0.02, 0.02, (_COUNT, 2)) @ np.array([[1, 0, 0.4], [0, 1, 0]])
    descriptors = (255 * rng.random((_COUNT, DESCRIPTOR_LENGTH)) ** 8).astype(np.uint8)
    ones = np.ones(_COUNT)
    model = ObjectModel(
        "rehearsal",
        np.array([positions.min(axis=0), positions.max(axis=0)]),
        descriptors,
        positions,
        orientations=np.outer(ones, [1, 0, 0, 0]),
        sizes=_SIZE * ones,
        position_sigmas=0 * ones,
        rotation_sigmas=0 * ones,
        landmarks=np.arange(_COUNT),
        recurrences=ones,
        distinct=ones,
    )
    camera = Camera(np.array([[_FOCAL, 0, 320], [0, _FOCAL, 240], [0, 0, 1]]), 640, 480)
    images = []
    for eye in ([0.0, 0.0, -0.8], [0.2, 0.0, -0.8]):
        T_model_camera, points = np.eye(4), positions - eye
        T_model_camera[:3, 3] = eye
        sizes = _SIZE * _FOCAL / points[:, 2]
        features = Features(camera, camera.project(points), sizes, 0 * ones, descriptors)
        images.append((features, T_model_camera))
    # A last view whose camera is misplaced, so that the prediction is tried and misses.
    images.append((features, T_model_camera + np.outer([0.2, 0, 0, 0], [0, 0, 0, 1])))
    return model, images
