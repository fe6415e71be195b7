"""Fusing one mode of each of several views, with the errors that the views share.

A Kalman filter runs through the views in order of time. Its state is a change of pose, the
model's scale error, and each camera's focal and depth error. It runs again from the fused pose
until that settles, which is what lets views of two or three features converge.
"""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.sensing import GAUSSIAN, Variances, moved, parameters
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME, invert_spd, matmul, symmetric_product
from mopg_ros.geometry.matrices import copy_matrix, rotation_matrix, store_block
from mopg_ros.geometry.placements import chain, inverted
from mopg_ros.geometry.vectors import dot
from mopg_ros.values import Pose, Record, as_quaternion, as_vector, placement_of, put_placement

VIEWPOINT = np.dtype(
    [("rotation", float, 4), ("position", float, 3), ("stamp", float), ("camera", np.int64)]
)
_SETTLED = 0.005


@kernel
def fuse_views(
    factors: Array, chosen: Array, viewpoints: Array, start: Record, drift: Variances
) -> tuple[Array, float]:
    """One Gaussian at the time of the first chosen factor, and the log evidence up to a constant.

    `chosen` holds a row of `factors` for each of the first viewpoints, which come newest first.
    """
    pose = (as_quaternion(start.rotation), as_vector(start.position), 1.0)
    size = 7
    for age in range(len(chosen)):
        size = max(size, 9 + 2 * viewpoints[age].camera)
    for _ in range(20):
        state, covariance, evidence = np.zeros(size), np.eye(size), 0.0
        clock = viewpoints[len(chosen) - 1].stamp
        for age in range(len(chosen) - 1, -1, -1):
            viewpoint = viewpoints[age]
            for i in range(6):
                covariance[i, i] += drift[i // 3] * (viewpoint.stamp - clock)
            clock = viewpoint.stamp
            evidence += _update(state, covariance, factors[chosen[age]], viewpoint, pose)
        pose = moved(pose, state, 0.0)
        shift, turn = as_vector(state), (state[3], state[4], state[5])
        if not 10 * dot(shift, shift) + dot(turn, turn) > _SETTLED**2:
            break
    result = np.empty(1, GAUSSIAN)
    put_placement(result[0], pose[:2])
    copy_matrix(covariance[:6, :6], result[0].covariance)
    return result, evidence


@kernel
def _update(
    state: Array, covariance: Array, factor: Record, viewpoint: Record, pose: Pose
) -> float:
    """Take in one view, and return the log density of what it showed given the earlier ones."""
    to_camera = inverted(placement_of(viewpoint))
    theta, slopes = parameters(chain(to_camera, pose[:2]))
    pull = matmul(slopes, factor.form)
    noise = invert_spd(symmetric_product(pull, slopes))[0]
    observation, surprise = np.zeros((6, len(state))), np.zeros(6)
    store_block(observation, 0, 0, rotation_matrix(to_camera[0]))
    store_block(observation, 3, 3, rotation_matrix(to_camera[0]))
    own = 7 + 2 * viewpoint.camera
    for i in range(6):
        for bias, column in enumerate((6, own, own + 1)):
            observation[i, column] = factor.biases[bias, i]
    link = matmul(observation, covariance)
    spread = symmetric_product(link, observation)
    for i in range(6):
        gradient = 0.0
        for k in range(13):
            gradient += pull[i, k] * theta[k]
        for j in range(6):
            surprise[j] -= noise[j, i] * gradient
            spread[i, j] += noise[i, j] + factor.viewpoint_covariance[i, j]
        for k in range(len(state)):
            surprise[i] -= observation[i, k] * state[k]
    return _correct(state, covariance, link, spread, surprise)


@kernel
def _correct(state: Array, covariance: Array, link: Array, spread: Array, surprise: Array) -> float:
    """The Kalman step, from the covariance of the surprise and its link with the state."""
    precision, log_det = invert_spd(spread)
    gain, squared = matmul(precision, link), 0.0
    for i in range(6):
        for j in range(6):
            squared += surprise[i] * precision[i, j] * surprise[j]
        for k in range(len(state)):
            state[k] += gain[i, k] * surprise[i]
            for m in range(k + 1):
                covariance[k, m] -= gain[i, k] * link[i, m]
                covariance[m, k] = covariance[k, m]
    return -(squared + log_det) / 2 - LOG_GAUSSIAN_VOLUME
