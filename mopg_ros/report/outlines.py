"""An object's modes as boxes in an image."""

from collections.abc import Iterator

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.placements import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.io.records import ImageResult
from mopg_ros.values import REGION_WEIGHT, ObjectEstimate, ObjectModel


def outlines(
    found: ObjectEstimate, model: ObjectModel, result: ImageResult, width: int
) -> Iterator[tuple[float, Array]]:
    """Each mode's weight, and its box's corners (8, 2) from the edge of a picture so wide."""
    assert result.camera is not None
    T_fixed_camera = np.eye(4) if result.T_fixed_camera is None else result.T_fixed_camera
    turns, positions, _ = found.mixture.pose_covariances()
    for weight, turn, position in zip(found.mixture.weights, turns, positions, strict=True):
        pose = np.linalg.solve(T_fixed_camera, pose_matrix(position, turn))
        pixels = result.camera.project(transformed(pose, model.corners))
        if weight >= REGION_WEIGHT and np.isfinite(pixels).all():
            yield float(weight), (pixels + 0.5) * width / result.camera.width
