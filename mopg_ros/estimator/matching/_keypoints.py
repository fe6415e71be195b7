"""An image's keypoints as the kernels take them."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.values import Features
from mopg_ros.vision.keypoints import keypoints_of

_FARTHEST = 1000.0


def image_keypoints(features: Features, settings: EstimatorSettings) -> Array:
    """KEYPOINT records, with the depths that are usable."""
    seen = (features.pixels, features.sizes, features.angles)
    keypoints = keypoints_of(features.camera, *seen, settings.pixel_noise)
    if features.depths is None:
        return keypoints
    depths = np.where((features.depths > 0) & (features.depths < _FARTHEST), features.depths, 0.0)
    sigmas = settings.depth_noise * depths**2
    if features.depth_sigmas is not None:
        given = (features.depth_sigmas > 0) & (features.depth_sigmas < _FARTHEST)
        sigmas = np.where(given, features.depth_sigmas, sigmas)
    keypoints["depth"], keypoints["depth_variance"] = depths, sigmas**2
    return keypoints
