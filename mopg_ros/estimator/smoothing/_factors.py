"""Each keyframe as a linear measurement of the state: residual = slopes · (x - x₀) + noise.

Its quadratic form is evaluated anew at x₀, which lets views of two or three features converge.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel, two_way
from mopg_ros.estimator.detection import CAMERA_TURN, FIRST_STRAIN, distortions, respond
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import _tuning as tuning
from mopg_ros.estimator.smoothing._keyframe import Keyframe, cameras_of
from mopg_ros.estimator.smoothing._state import (
    ACCELERATION,
    CAMERA,
    SIZE,
    STRAIN,
    TABLE,
    TWIST,
    camera_block,
)
from mopg_ros.geometry.linalg import matmul, sandwich
from mopg_ros.geometry.matrices import copy_matrix, rotation_matrix, scaled, store_block
from mopg_ros.geometry.poses import Pose, advanced, chain, displacement, inverted, pose_in_row
from mopg_ros.geometry.vectors import (
    NO_TURN,
    Vector,
    add,
    as_vector,
    conjugate,
    cross,
    dot,
    multiply,
    put,
    rotate,
)
from mopg_ros.mixture.operations.components import Components, Variances
from mopg_ros.mixture.operations.product import Factor, Product, product_of
from mopg_ros.values import (
    CAMERA_ERRORS,
    DEPTH,
    FOCAL,
    OFFSET,
    READOUT,
    TABLE_ERROR,
    CameraErrors,
    Record,
    record_type,
)

_FIVE_SIGMAS = 25.0
_VIEWPOINT = record_type(
    [
        ("pose", float, 7),  # the camera's, as declared for the stamp less the offset
        ("twist", float, 6),
        ("offset", float),
        ("stamp", float),
        ("camera", np.int64),
        ("posed", float),
        ("slack", float, 2),
        ("has_depth", np.int64),
        ("regions_only", np.int64),
        ("tallness", float),  # the image's height over the focal length
    ]
)


class Viewpoints(NamedTuple):
    """Of some keyframes, newest first, with the state x₀ at which they are linearised."""

    records: Array
    state: Array
    drift: Variances
    """Of the object's pose in one second."""

    @classmethod
    def of(cls, keyframes: Sequence[Keyframe], state: Array, drift: Variances) -> "Viewpoints":
        """The state has the cameras in the order of `cameras_of`."""
        names, rows = cameras_of(keyframes), []
        offsets = state[CAMERA.start + OFFSET :: CAMERA_ERRORS].tolist()
        for keyframe in keyframes:
            frame = keyframe.frame
            k, tallness = names.index(frame.name), frame.camera.height / frame.camera.focal
            (turn, position), twist = frame.declared_at(offsets[k])
            camera = k, frame.posed, frame.slack, keyframe.has_depth, frame.regions_only, tallness
            rows.append((turn + position, twist, offsets[k], frame.stamp, *camera))
        return cls(np.array(rows, _VIEWPOINT), state, drift)


class Linearized(NamedTuple):
    """One keyframe, in the chart at the object's pose and along the fixed axes."""

    residual: Array
    slopes: Array
    """(6, X) by the whole state."""
    fit: Array
    """(6, 6) the covariance that noise in its pixels gives, along the camera's axes."""
    turn: Array
    """(6, 6) from the camera's axes to the fixed ones."""


@kernel
def linearize(form: Record, viewpoint: Record, now: float, pose: Pose, state: Array) -> Linearized:
    """At the pose T_fixed_centre of the stamp `now`, and the other blocks of a state."""
    first = CAMERA.start + CAMERA_ERRORS * viewpoint.camera
    errors, fit, turn = state[first : first + CAMERA_ERRORS], np.empty((6, 6)), np.zeros((6, 6))
    early = displacement(viewpoint.twist, viewpoint.offset - errors[OFFSET])
    camera = chain(chain(pose_in_row(viewpoint.pose), early), displacement(errors, 1.0))
    seconds = viewpoint.stamp - errors[OFFSET] - now
    then = advanced(pose, state[TWIST.start :], seconds)
    extra = displacement(state[ACCELERATION.start :], 0.5 * seconds**2)
    then = multiply(extra[0], then[0]), add(then[1], extra[1])
    theta, response = respond(form.information, chain(inverted(camera), then), fit)
    slopes = matmul(response, _changes(theta, viewpoint, first, len(state)))
    residual = np.zeros(6)
    for row in range(6):
        slopes[row, TABLE] = form.table[row]
        for k in range(13):
            residual[row] -= response[row, k] * theta[k]
        # θ is linear in these blocks; the others have moved the poses.
        for k in range(len(state)):
            is_linear = k < TWIST.start or k > first + OFFSET
            residual[row] -= slopes[row, k] * state[k] * is_linear
    noise = _noise_in(residual, fit, form)
    _remove_noise_from(slopes, noise, (theta[3], theta[7], theta[11]), first)
    # A chart turns with the object, so only the translation's rows change with the frame.
    store_block(turn, 0, 0, rotation_matrix(NO_TURN))
    store_block(turn, 3, 3, rotation_matrix(camera[0]))
    put(residual[3:], rotate(camera[0], as_vector(residual[3:])))
    slopes = matmul(turn, slopes)
    for column, amount in ((TWIST.start, seconds), (ACCELERATION.start, 0.5 * seconds**2)):
        store_block(slopes, 0, column, scaled(rotation_matrix(conjugate(then[0])), 0.5 * amount))
        store_block(slopes, 3, column + 3, scaled(rotation_matrix(NO_TURN), amount))
    for row in range(6):
        slopes[row, row] = 1.0
    return Linearized(residual, slopes, fit, turn)


@kernel
def _noise_in(residual: Array, fit: Array, form: Record) -> Array:
    """All of a residual of the usual size, and none of one that is far beyond it."""
    squares, noise = 0.0, residual.copy()
    for i in range(6):
        variance = fit[i, i] + form.camera_covariance[i, i] + form.tilt_covariance[i, i]
        squares += residual[i] ** 2 / variance
    for i in range(6):
        noise[i] /= 1 + (squares / _FIVE_SIGMAS) ** 2
    return noise


@kernel
def _remove_noise_from(slopes: Array, noise: Array, centre: Vector, first: int) -> None:
    """A form's residual shrinks with the object, so a smaller one would explain noise away. Take
    the noise out of the slope of each error that changes the apparent size."""
    for k in range(slopes.shape[1]):
        if k < TWIST.start or k == first + FOCAL:
            growth = -dot((slopes[3, k], slopes[4, k], slopes[5, k]), centre) / dot(centre, centre)
            for row in range(6):
                slopes[row, k] += growth * noise[row] * (k != TABLE)


@kernel
def _changes(theta: Array, viewpoint: Record, first: int, size: int) -> Array:
    """(13, size) what a unit of the object's shape and of its camera's errors does to θ. That
    camera's block starts at `first`."""
    basic, changes, twist = distortions(theta), np.zeros((13, size)), viewpoint.twist
    centre = (theta[3], theta[7], theta[11])
    passing = add(as_vector(twist[3:]), cross(as_vector(twist), centre))
    for k in range(12):
        own = changes[k, first:]
        changes[k, SIZE], own[FOCAL], own[DEPTH] = basic[k, 0], basic[k, 1], basic[k, 2]
        for j in range(6):
            changes[k, STRAIN.start + j] = basic[k, FIRST_STRAIN + j]
            own[j] = basic[k, CAMERA_TURN + j]
            own[OFFSET] -= own[j] * twist[j]
        # A lower row is exposed later, when the object has slid on.
        own[READOUT] = -passing[k // 4] * theta[4 + k % 4] / (centre[2] * viewpoint.tallness)
    return changes


@kernel
def _as_factor(keyframes: Any, i: int, pose: Pose, draws: Array, factor: Factor) -> float:
    forms, chosen, (records, mean, drift), root = keyframes
    age = len(chosen) - 1 - i
    form, viewpoint, state = forms[chosen[age]], records[age], mean.copy()
    for k in range(len(state)):
        for j in range(len(draws)):
            state[k] += root[k, j] * draws[j]
    residual, slopes, noise, turn = linearize(form, viewpoint, records[0].stamp, pose, state)
    loadings = matmul(slopes, root)
    seconds = viewpoint.stamp - records[age + 1].stamp if i else 0.0
    for row in range(6):
        factor.mean[row] = residual[row]
        factor.drift[row] = seconds * (drift[1] / 4 if row < 3 else drift[0])
        for j in range(6):
            noise[row, j] += form.camera_covariance[row, j] + form.tilt_covariance[row, j]
        for j in range(len(draws)):
            factor.observation[row, 6 + j] = loadings[row, j]
            factor.mean[row] += loadings[row, j] * draws[j]
    copy_matrix(sandwich(turn, noise), factor.covariance)
    for row in range(6):
        for j in range(6):
            for k in range(STRAIN.start, STRAIN.stop):
                factor.covariance[row, j] += form.strain**2 * slopes[row, k] * slopes[j, k]
    return 0.0


_product = product_of(_as_factor, tuning.SETTLED, tuning.PER_METRE)
_MOST_ROUNDS = 20


@two_way
@kernel
def fuse_keyframes(
    forms: Array, chosen: Array, viewpoints: Viewpoints, root: Array, modes: Components, k: int
) -> Product:
    """The mixture's product of keyframes from distinct viewpoints; mode k becomes the result.

    `chosen` has a row of `forms` for each of the first viewpoints. The errors that they share are
    the viewpoints' state + root · standard normal draws.
    """
    factors, draws = (forms, chosen, viewpoints, root), np.zeros(root.shape[1])
    return _product(factors, len(chosen), draws, _MOST_ROUNDS, modes, k)


def shared_errors(
    size: tuple[float, float], cameras: Sequence[CameraErrors]
) -> tuple[Array, Array]:
    """The state (X,) of a still object, and the root (X, D) of its covariance, given the mean and
    sigma of its size's error."""
    state = np.concatenate([np.zeros(CAMERA.start), *(camera.mean for camera in cameras)])
    root, column = np.zeros((len(state), 2 + sum(each.root.shape[1] for each in cameras))), 2
    (state[SIZE], root[SIZE, 0]), root[TABLE, 1] = size, TABLE_ERROR
    for k, camera in enumerate(cameras):
        root[camera_block(k), column : column + camera.root.shape[1]] = camera.root
        column += camera.root.shape[1]
    return state, root


def drift_of(settings: EstimatorSettings, seconds: float = 1.0) -> Variances:
    turn = math.radians(settings.rotation_drift)
    return settings.position_drift**2 * abs(seconds), turn**2 * abs(seconds)
