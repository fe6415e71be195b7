"""What measured depths say of a thing whose print fits a model: its size, and whether it is flat."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.sensing import _tuning as tuning
from mopg_ros.geometry.matrices import rotation_matrix
from mopg_ros.values import ScaledPose


class Relief(NamedTuple):
    size: float
    """Over the model's."""
    flat: bool
    """Whether the print lies in a plane, and not where the model's shape would put it."""


def relief_of(pose: ScaledPose, inliers: Array, keypoints: Array, features: Array) -> Relief | None:
    """None with too few depths."""
    measured = keypoints["depth"][inliers["keypoint"]]
    if np.count_nonzero(known := measured > 0) < tuning.LEAST_DEPTHS:
        return None
    measured, inliers = measured[known], inliers[known]
    # The depths that the pixels alone imply.
    expected = features["position"][inliers["feature"]] @ rotation_matrix(pose[0])[2]
    expected += pose[1][2] / pose[2]
    size = _middle(measured / expected)
    misfit = _middle(np.abs(measured - size * expected))
    if misfit < tuning.RELIEF_MISFIT * float(measured[0]):
        return Relief(size, flat=False)
    rays = np.column_stack([keypoints["point"][inliers["keypoint"]], np.ones(len(measured))])
    kept = np.ones(len(measured), bool)
    for _ in range(3):
        # A plane's inverse depth is linear in the image.
        plane = np.linalg.lstsq(rays[kept], 1 / measured[kept], rcond=None)[0]
        gaps = np.abs(rays @ plane * measured - 1) * measured
        kept = gaps <= 3 * _middle(gaps)
    return Relief(size, flat=tuning.FLATTER * _middle(gaps) < misfit)


def _middle(values: Array) -> float:
    """The median, at a tenth of np.median's cost."""
    return float(np.sort(values)[len(values) // 2])
