"""All that one image says about one pose, in a form that can be linearised anywhere.

The squared residuals sum to θᵀ information θ, where θ is the matrix [R | t] of the object in the
camera's frame, row by row, and then a 1. Each error that is not noise changes θ in a known way,
and so moves the fitted pose in a way that can be worked out.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.detection import _tuning as tuning
from mopg_ros.estimator.detection._fit import Linearized
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.linalg import matmul, symmetric_product
from mopg_ros.geometry.matrices import copy_matrix, rotation_matrix
from mopg_ros.geometry.poses import Pose
from mopg_ros.geometry.vectors import add, as_vector, cross, dot, put, rotate, scale, subtract
from mopg_ros.mixture.operations.components import Components, mean_pose, store_component
from mopg_ros.mixture.operations.six_by_six import invert
from mopg_ros.values import TABLE_ERROR, Patch, Record, ScaledPose, record_type

FORM = record_type(
    [
        ("information", float, (13, 13)),
        # From the errors that a new viewpoint draws anew.
        ("camera_covariance", float, (6, 6)),
        ("tilt_covariance", float, (6, 6)),
        ("strain", float),  # the sigma of each of the model's strains
        ("table", float, 6),  # the effect of a metre of error in the table's height
        ("biases", float, (6, 3)),  # the effect of a unit of scale, focal and depth error
    ]
)
FIRST_STRAIN, CAMERA_TURN = 3, 9
"""Columns of `distortions`."""
_STRAINS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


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
    fit: Linearized, patch: Patch, errors: Errors, forms: Array, components: Components, k: int
) -> bool:
    """Fill form and component k, given the patch that the rows span. False if they fix no pose."""
    pose, rows, scale_precision = fit
    form, noise = forms[k], np.empty((6, 6))
    _fill_information(pose, rows, scale_precision, form.information)
    theta, response = respond(form.information, pose[:2], noise)
    # Each column is the change of pose that one error brings.
    effects = matmul(response, distortions(theta))
    copy_matrix(effects, form.biases)
    own = _viewpoint_effects(effects, pose[:2], patch, errors)
    copy_matrix(symmetric_product(own[0], own[0]), form.camera_covariance)
    copy_matrix(symmetric_product(own[1], own[1]), form.tilt_covariance)
    form.strain = errors.shape
    covariance = noise.copy()
    for i in range(6):
        form.table[i] = 0.0
        for j in range(6):
            covariance[i, j] += form.camera_covariance[i, j] + form.tilt_covariance[i, j]
            for strain in range(FIRST_STRAIN, CAMERA_TURN):
                covariance[i, j] += errors.shape**2 * effects[i, strain] * effects[j, strain]
            for bias, sigma in enumerate((errors.scale, errors.focal, errors.depth)):
                covariance[i, j] += sigma**2 * effects[i, bias] * effects[j, bias]
    store_component(components, k, pose[:2], covariance)
    return not math.isnan(noise[0, 0])


@kernel
def respond(information: Array, pose: Pose, noise: Array) -> tuple[Array, Array]:
    """θ (13,) at a pose, and the step (6, 13) in the pose's chart that best stands for a change
    of θ. Fills in the covariance that noise alone gives the pose, or NaN."""
    matrix, theta, slopes = rotation_matrix(pose[0]), np.ones(13), np.zeros((6, 13))
    for i in range(3):
        theta[4 * i + 3], slopes[3 + i, 4 * i + 3] = pose[1][i], 1.0
        after, last = (i + 1) % 3, (i + 2) % 3
        for j in range(3):
            theta[4 * i + j] = matrix[i][j]
            slopes[i, 4 * j + after] = 2 * matrix[j][last]
            slopes[i, 4 * j + last] = -2 * matrix[j][after]
    pull = matmul(slopes, information)
    copy_matrix(symmetric_product(pull, slopes), noise)
    if math.isnan(invert(noise)):
        noise.fill(math.nan)
    return theta, matmul(noise, pull)


@kernel
def _fill_information(
    pose: ScaledPose, rows: Array, scale_precision: float, information: Array
) -> None:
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
            information[i, j] = tuning.INDEPENDENCE * (total[i, j] - explained)


@kernel
def distortions(theta: Array) -> Array:
    """(13, 15) what a unit of each error does to θ: the model's scale, the focal length, depth,
    six strains of the model, and then a turn and a shift of the camera."""
    changes = np.zeros((13, 15))
    for i in range(3):
        after, last = (i + 1) % 3, (i + 2) % 3
        for j in range(4):
            value = theta[4 * i + j]
            changes[4 * i + j, 0], changes[4 * i + j, 1] = value * (j < 3), value * (i < 2)
            changes[4 * i + j, 2] = -value
            changes[4 * after + j, CAMERA_TURN + i] = theta[4 * last + j]
            changes[4 * last + j, CAMERA_TURN + i] = -theta[4 * after + j]
        changes[4 * i + 3, CAMERA_TURN + 3 + i] = -1.0
        for k, (a, b) in enumerate(_STRAINS):
            size = 1.0 if a == b else math.sqrt(0.5)
            changes[4 * i + a, FIRST_STRAIN + k] = size * theta[4 * i + b]
            changes[4 * i + b, FIRST_STRAIN + k] = size * theta[4 * i + a]
    return changes


@kernel
def _viewpoint_effects(effects: Array, pose: Pose, patch: Patch, errors: Errors) -> Array:
    """Of one sigma of the camera's pose; and of a tilt about the patch."""
    own, pivot = np.zeros((2, 6, 6)), add(pose[1], rotate(pose[0], patch[0]))
    tilt = errors.surface / max(patch[1], tuning.SMALLEST_PATCH)
    for i in range(6):
        turns, shifts = (
            as_vector(effects[i, CAMERA_TURN:]),
            as_vector(effects[i, CAMERA_TURN + 3 :]),
        )
        tilts = scale(subtract(turns, cross(pivot, shifts)), tilt)
        camera = scale(turns, errors.camera_rotation) + scale(shifts, errors.camera_position)
        put(own[0, i], camera)
        put(own[1, i], tilts)
    return own


def add_table_error(support: Array, form: Record, components: Components, k: int) -> None:
    """For form and component k of a pose that rests on the table, given its `support`."""
    noise = np.empty((6, 6))
    respond(form["information"], mean_pose(components, k), noise)
    form["table"] = effect = tuning.INDEPENDENCE * noise @ support
    components[2][k] += TABLE_ERROR**2 * np.outer(effect, effect)


def perspective_hint(form: Record, pose: Pose) -> tuple[float, float, float]:
    """By what share the texture's own perspective is weaker than the focal length implies: to first
    order, the focal length's error. Then its variance from noise, and from a unit of strain."""
    noise, information = np.empty((6, 6)), form["information"]
    theta, response = respond(information, pose, noise)
    depthwise = np.zeros(13)
    depthwise[8:11] = theta[8:11]
    pull = information @ depthwise - response.T @ np.linalg.solve(noise, response @ depthwise)
    precision = max(float(pull @ depthwise), 1e-9)
    leaks = pull @ distortions(theta)[:, FIRST_STRAIN:CAMERA_TURN] / precision
    return float(pull @ theta) / precision, 1 / precision, float(leaks @ leaks)


def noise_at(pose: ScaledPose, rows: Array) -> Array:
    """The covariance that some rows give a pose, in its chart."""
    information, noise = np.empty((13, 13)), np.empty((6, 6))
    _fill_information(pose, rows, 1e12, information)
    respond(information, pose[:2], noise)
    return tuning.INDEPENDENCE * (noise + noise.T) / 2
