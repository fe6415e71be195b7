"""The pose of an object given one match."""

import math

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.estimator.sensing._gaussians import widen
from mopg_ros.estimator.sensing._sensor_model import (
    ROLL_SIGMA,
    SIZE_SIGMA,
    TILT_SIGMA,
    has_plausible_depth,
    sighted_point,
)
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.mixture import Mixture
from mopg_ros.values import FEATURE, Features, ObjectModel
from mopg_ros.vision.keypoints import add_depths, keypoints_of

_RING = 6
_RING_WEIGHT = 0.6
# The share of the tilt's variance that lies within each component.
_WITHIN = 0.4


def pose_from_match(
    features: Features,
    keypoint: int,
    model: ObjectModel,
    feature: int,
    settings: EstimatorSettings | None = None,
) -> Mixture:
    """T_camera_model, if that keypoint shows that feature of the model.

    It is camera-to-feature, composed with seven components of tilt, composed with
    feature-to-object. Its heaviest mode is the pose from which the estimator seeds a hypothesis.
    """
    if not (0 <= keypoint < len(features) and 0 <= feature < len(model)):
        raise InputError(f"there is no keypoint {keypoint}, or no feature {feature} in the model")
    variances = [model.position_sigmas[feature] ** 2] * 3 + [
        model.rotation_sigmas[feature] ** 2
    ] * 3
    T_model_feature = Mixture.from_pose_covariances(
        [1], model.orientations[[feature]], model.positions[[feature]], [np.diag(variances)]
    )
    T_camera_feature = _camera_to_feature(
        features, keypoint, model.sizes[feature], settings or EstimatorSettings()
    )
    composed = T_camera_feature.compose(_tilt()).compose(T_model_feature.inverse())
    quaternions, positions, covariances = composed.pose_covariances()
    for covariance in covariances:
        widen(covariance, (0.0, 0.0), float(np.linalg.norm(model.positions[feature])))
    return Mixture.from_pose_covariances(composed.weights, quaternions, positions, covariances)


def _camera_to_feature(
    features: Features, index: int, size: float, settings: EstimatorSettings
) -> Mixture:
    """Tight across the ray; along it, loose from the keypoint's size or tight from its depth."""
    keypoints = keypoints_of(
        features.camera, features.pixels, features.sizes, features.angles, settings.pixel_noise
    )
    add_depths(keypoints, features, settings.depth_noise)
    keypoint = keypoints[index]
    feature = np.zeros(1, FEATURE)[0]
    feature["size"] = size
    point = np.array(sighted_point(keypoint, feature))
    ray, depth = point / point[2], point[2]
    measured = has_plausible_depth(keypoint, feature)
    along = keypoint["depth_variance"] if measured else (SIZE_SIGMA * depth) ** 2
    covariance = np.zeros((6, 6))
    covariance[:3, :3] = (
        along * np.outer(ray, ray) + np.diag([1, 1, 0]) * keypoint["variance"] * depth**2
    )
    covariance[3:, 3:] = ROLL_SIGMA**2 * np.outer(ray, ray) / (ray @ ray)
    return Mixture.from_pose_covariances([1], [keypoint["frame"]], [point], [covariance])


def _tilt() -> Mixture:
    """A frontal component and a ring round it, together of TILT_SIGMA on each axis."""
    angles = 2 * np.pi * np.arange(_RING) / _RING
    radius = TILT_SIGMA * math.sqrt(2 * (1 - _WITHIN) / _RING_WEIGHT)
    turns = np.zeros((1 + _RING, 3))
    turns[1:, 0], turns[1:, 1] = radius * np.cos(angles), radius * np.sin(angles)
    covariance = np.diag([0, 0, 0, 1, 1, 0]) * _WITHIN * TILT_SIGMA**2
    return Mixture.from_pose_covariances(
        [1 - _RING_WEIGHT, *[_RING_WEIGHT / _RING] * _RING],
        quaternion.from_rotation_vector(turns),
        np.zeros_like(turns),
        [covariance] * len(turns),
    )
