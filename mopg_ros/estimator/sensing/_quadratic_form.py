"""All that one image says about one pose, in a form that can be linearised anywhere.

The squared residuals sum to θᵀ form θ, where θ is the matrix [R | t] of the object in the
camera's frame, row by row, and then a 1. Each error that is not noise changes θ in a known way,
and so moves the fitted pose in a way that can be worked out.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.sensing._fit import polish
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.linalg import invert_spd, matmul, symmetric_product
from mopg_ros.geometry.matrices import rotation_matrix
from mopg_ros.geometry.placements import Placement
from mopg_ros.geometry.vectors import Vector, cross, dot, rotate, scale
from mopg_ros.values import Patch, Pose, as_vector, put_placement

FACTOR = np.dtype(
    [
        ("form", float, (13, 13)),
        ("rotation", float, 4),  # the pose that fits best, in the camera's frame like the rest
        ("position", float, 3),
        ("covariance", float, (6, 6)),  # of that pose, from all causes
        ("viewpoint_covariance", float, (6, 6)),  # from errors that a new viewpoint draws anew
        ("biases", float, (3, 6)),  # the effect of one sigma of scale, focal and depth error
        ("log_weight", float),  # among the modes of its sighting
    ]
)
# Neighbouring keypoints see the same pixels, so their errors are not quite independent.
_INDEPENDENCE = 0.5
_SMALLEST_PATCH = 0.01
_SHAPE_ERRORS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class Errors(NamedTuple):
    """The settings' sigmas, in metres and radians."""

    scale: float
    focal: float
    depth: float
    shape: float
    surface: float
    camera_position: float
    camera_rotation: float


def errors_of(settings: EstimatorSettings, posed: bool) -> Errors:
    """The camera's pose has no error where it defines the fixed frame."""
    return Errors(
        settings.model_scale_error,
        settings.focal_error,
        settings.depth_bias,
        settings.model_shape_error,
        settings.model_surface_error,
        settings.camera_position_error * posed,
        math.radians(settings.camera_rotation_error) * posed,
    )


@kernel
def summarize(
    pose: Pose,
    inliers: Array,
    keypoints: Array,
    features: Array,
    patch: Patch,
    errors: Errors,
    factors: Array,
    index: int,
) -> bool:
    """Polish a settled pose, and fill one of the factors. False if the inliers fix no pose."""
    pose, rows, scale_precision = polish(pose, inliers, keypoints, features)
    factor = factors[index]
    put_placement(factor, pose[:2])
    _fill_form(pose, rows, scale_precision, factor.form)
    theta, slopes = parameters(pose[:2])
    pull = matmul(slopes, factor.form)
    noise, log_det = invert_spd(symmetric_product(pull, slopes))
    # Each column of effects is the change of pose that one sigma of one error brings.
    effects = matmul(matmul(noise, pull), _distortions(theta, errors))
    from_patch = scale(rotate(pose[0], patch[0]), -1.0)
    tilt = errors.surface / max(patch[1], _SMALLEST_PATCH)
    for i in range(6):
        for j in range(6):
            shared, own = 0.0, errors.camera_position**2 * (i == j < 3)
            own += errors.camera_rotation**2 * _swing(pose[1], i, j)
            own += tilt**2 * _swing(from_patch, i, j)
            for k in range(3):
                shared += effects[i, k] * effects[j, k]
                factor.biases[k, i] = effects[i, k]
            for k in range(3, effects.shape[1]):
                own += effects[i, k] * effects[j, k]
            factor.viewpoint_covariance[i, j] = own
            factor.covariance[i, j] = noise[i, j] + own + shared
    return not math.isnan(log_det)


@kernel
def parameters(pose: Placement) -> tuple[Array, Array]:
    """θ (13,), and its derivatives (6, 13) by the pose's shift and turn."""
    matrix, theta, slopes = rotation_matrix(pose[0]), np.ones(13), np.zeros((6, 13))
    for i in range(3):
        theta[4 * i + 3], slopes[i, 4 * i + 3] = pose[1][i], 1.0
        after, last = (i + 1) % 3, (i + 2) % 3
        for j in range(3):
            theta[4 * i + j] = matrix[i][j]
            slopes[3 + i, 4 * after + j] = -matrix[last][j]
            slopes[3 + i, 4 * last + j] = matrix[after][j]
    return theta, slopes


@kernel
def _fill_form(pose: Pose, rows: Array, scale_precision: float, form: Array) -> None:
    """Sum the rows' outer products with the pose's scale as a last unknown, and eliminate it."""
    columns = np.empty((14, len(rows)))
    for k, row in enumerate(rows):
        direction, lever = as_vector(row.direction), as_vector(row.lever)
        for i in range(3):
            for j in range(3):
                columns[4 * i + j, k] = direction[i] * lever[j]
            columns[4 * i + 3, k] = direction[i] * row.shifts
        turned = dot(direction, rotate(pose[0], lever))
        shifted = dot(direction, pose[1]) + turned * (pose[2] - 1)
        columns[12, k] = row.residual - turned - row.shifts * shifted
        columns[13, k] = turned * row.shifts
    total = symmetric_product(columns, columns)
    for i in range(13):
        for j in range(13):
            explained = total[i, 13] * total[j, 13] / (total[13, 13] + scale_precision)
            form[i, j] = _INDEPENDENCE * (total[i, j] - explained)


@kernel
def _distortions(theta: Array, errors: Errors) -> Array:
    """What one sigma of scale, focal, depth and each shape error does to θ, as columns."""
    changes = np.zeros((13, 3 + len(_SHAPE_ERRORS)))
    for i in range(3):
        for j in range(4):
            value = theta[4 * i + j]
            changes[4 * i + j, 0] = errors.scale * value * (j < 3)
            changes[4 * i + j, 1] = errors.focal * value * (i < 2)
            changes[4 * i + j, 2] = errors.depth * value
        for k, (a, b) in enumerate(_SHAPE_ERRORS):
            size = errors.shape / (1.0 if a == b else math.sqrt(2))
            changes[4 * i + a, 3 + k] = size * theta[4 * i + b]
            changes[4 * i + b, 3 + k] = size * theta[4 * i + a]
    return changes


@kernel
def _swing(lever: Vector, i: int, j: int) -> float:
    """An entry of the pose's covariance, per variance of a turn about a point `lever` behind it."""
    total = 0.0
    for axis in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        swing = cross(axis, lever) + axis
        total += swing[i] * swing[j]
    return total
