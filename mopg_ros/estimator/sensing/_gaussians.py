"""Gaussians over a shift and a turn, which is how the estimator holds each mode."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME, cholesky, cholesky_solve, sandwich
from mopg_ros.geometry.matrices import copy_matrix, cross_matrix, rotation_matrix, store_block
from mopg_ros.geometry.placements import Placement, chain
from mopg_ros.geometry.vectors import (
    conjugate,
    dot,
    multiply,
    rotate,
    subtract,
    to_rotation_vector,
)
from mopg_ros.values import as_quaternion, as_vector, placement_of, put, put_placement

GAUSSIAN = np.dtype([("rotation", float, 4), ("position", float, 3), ("covariance", float, (6, 6))])
Variances = tuple[float, float]
"""Of position and of rotation, alike on all axes."""


@kernel
def distance(
    rotation: Array,
    position: Array,
    other_rotation: Array,
    other_position: Array,
    covariance: Array,
) -> tuple[float, float]:
    """The squared Mahalanobis distance between two poses, and the log density of that offset."""
    turn = to_rotation_vector(
        multiply(as_quaternion(other_rotation), conjugate(as_quaternion(rotation)))
    )
    offset = subtract(as_vector(other_position), as_vector(position)) + turn
    lower, solved, squared = np.empty((6, 6)), np.empty(6), 0.0
    put(solved, offset)
    log_det = cholesky(covariance, lower)
    cholesky_solve(lower, solved)
    for i in range(6):
        squared += solved[i] * offset[i]
    return squared, -(squared + log_det) / 2 - LOG_GAUSSIAN_VOLUME


@kernel
def turn_variance(covariance: Array) -> float:
    return float(covariance[3, 3] + covariance[4, 4] + covariance[5, 5])


@kernel
def widen(covariance: Array, variances: Variances, lever: float) -> None:
    """Add the variances, and the bend of the arc on which a turn carries a point `lever` away."""
    turn = turn_variance(covariance)
    for i in range(3):
        covariance[i, i] += variances[0] + (lever * turn) ** 2 / 4
        covariance[3 + i, 3 + i] += variances[1]


@kernel
def overlap(
    left: Array, i: int, right: Array, j: int, variances: Variances, lever: float
) -> tuple[float, float]:
    """`distance` between two Gaussians, whose means may have drifted apart by the variances."""
    a, b, covariance = left[i], right[j], np.empty((6, 6))
    for row in range(6):
        for column in range(6):
            covariance[row, column] = a.covariance[row, column] + b.covariance[row, column]
    widen(covariance, variances, lever)
    return distance(a.rotation, a.position, b.rotation, b.position, covariance)


@kernel
def in_fixed_frame(factors: Array, camera: Placement) -> Array:
    """Each factor's own Gaussian, moved by the camera's pose."""
    gaussians, turn = np.empty(len(factors), GAUSSIAN), np.zeros((6, 6))
    store_block(turn, 0, 0, rotation_matrix(camera[0]))
    store_block(turn, 3, 3, rotation_matrix(camera[0]))
    for k, factor in enumerate(factors):
        put_placement(gaussians[k], chain(camera, placement_of(factor)))
        copy_matrix(sandwich(turn, factor.covariance), gaussians[k].covariance)
    return gaussians


@kernel
def about_origin(
    gaussians: Array, centre: Array, radius: float, variances: Variances
) -> tuple[Array, Array, Array]:
    """Quaternions, positions and covariances of the model's own frame, with the variances added."""
    count = len(gaussians)
    rotations, positions = np.empty((count, 4)), np.empty((count, 3))
    covariances, carry = np.empty((count, 6, 6)), np.eye(6)
    for k in range(count):
        gaussian = gaussians[k]
        lever = rotate(as_quaternion(gaussian.rotation), as_vector(centre))
        put(rotations[k], as_quaternion(gaussian.rotation))
        put(positions[k], subtract(as_vector(gaussian.position), lever))
        store_block(carry, 0, 3, cross_matrix(lever))
        covariance = gaussian.covariance.copy()
        widen(covariance, variances, radius + math.sqrt(dot(lever, lever)))
        copy_matrix(sandwich(carry, covariance), covariances[k])
    return rotations, positions, covariances
