"""The mean pose of a whole mixture, and the covariance about it in the convention of ROS."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion


def average_rotation(weights: Array, quaternions: Array) -> Array:
    """The rotation whose matrix is nearest to the weighted mean of the matrices, with w >= 0."""
    average: Array = np.linalg.eigh((quaternions.T * weights) @ quaternions)[1][:, -1]
    return np.asarray(np.copysign(1.0, average[3]) * average)


def pool_poses(
    weights: Array, quaternions: Array, translations: Array, covariances: Array
) -> tuple[Array, Array, Array]:
    """The mean pose and the covariance of weighted poses that each have a small covariance."""
    rotation, translation = average_rotation(weights, quaternions), weights @ translations
    turns = quaternion.multiply(quaternions, quaternion.conjugate(rotation))
    errors = np.hstack([translations - translation, quaternion.to_rotation_vector(turns)])
    covariance = (errors.T * weights) @ errors + np.tensordot(weights, covariances, 1)
    return rotation, translation, 0.5 * (covariance + covariance.T)
