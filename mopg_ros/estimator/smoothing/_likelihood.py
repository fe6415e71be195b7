"""The likelihood of the state, given keyframes whose errors are correlated.

Keyframe i measures rᵢ = Aᵢ x + Uᵢ uᵢ + Vᵢ vᵢ + wᵢ + dᵢ. The error of the camera's pose u and that
of the model's texture v are Gauss-Markov processes over the viewpoints, w is white, and d is the
object's drift since. With all of those in one covariance C, the information is [A r]ᵀ C⁻¹ [A r].
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import _tuning as tuning
from mopg_ros.estimator.smoothing._factors import Viewpoints, linearize
from mopg_ros.estimator.smoothing._priors import Arm
from mopg_ros.estimator.smoothing._state import CAMERA, SIZE, STRAIN, TWIST
from mopg_ros.geometry.linalg import cholesky, matmul, sandwich, symmetric_product
from mopg_ros.geometry.matrices import copy_matrix
from mopg_ros.geometry.poses import Pose, advanced, chain, inverted, pose_in_row
from mopg_ros.geometry.vectors import conjugate, length_of, multiply, put, subtract
from mopg_ros.values import CAMERA_ERRORS, FOCAL

# Radians within which two poses of a camera are the same, and so have the same white error.
_SAME_POSE = 1e-3


class Likelihood(NamedTuple):
    """Under each of R arms. Its variables are the state, and then a jump for each change point."""

    information: Array
    """(R, M + 1, M + 1) as in `mixture.operations.evidence`."""
    log_factors: Array


class _Measurements(NamedTuple):
    """Of N keyframes, six rows each."""

    rows: Array
    """(6N, M + 1) [A -r]."""
    camera_loadings: Array
    """(6N, 6) U."""
    texture_loadings: Array
    """(6N, 12) V: a root of the covariance of each fit and its tilt, and then the strains."""
    fits: Array
    """(6N, 6) the covariance of each fit."""
    eyes: Array
    """(N, 3) each camera's position in the object's frame."""
    log_widths: Array
    """(N,) of each V, averaged over its axes."""
    regions_only: Array
    """(N,) as in `FrameInfo`."""


def likelihood_of(
    forms: Array,
    viewpoints: Viewpoints,
    pose: Pose,
    change_points: Sequence[float],
    arms: Sequence[Arm],
    settings: EstimatorSettings,
) -> Likelihood:
    """Of one form for each viewpoint, linearised at the newest T_fixed_centre `pose`."""
    errors = math.radians(settings.camera_rotation_error), float(settings.camera_position_error)
    measurements = _measurements(forms, viewpoints, pose, np.array(change_points, float), errors)
    separation = math.radians(settings.viewpoint_separation)
    return Likelihood(*_information(measurements, viewpoints, np.array(arms, float), separation))


@kernel
def _measurements(
    forms: Array, viewpoints: Viewpoints, pose: Pose, changes: Array, errors: tuple[float, float]
) -> _Measurements:
    records, state, _ = viewpoints
    count, size, now = len(records), len(state), records[0].stamp
    rows, eyes = np.zeros((6 * count, size + 6 * len(changes) + 1)), np.empty((count, 3))
    of_camera, of_texture = np.empty((6 * count, 6)), np.empty((6 * count, 12))
    fits, log_widths, regions_only = np.empty((6 * count, 6)), np.empty(count), np.empty(count)
    for n in range(count):
        viewpoint, own = records[n], slice(6 * n, 6 * n + 6)
        residual, slopes, fit, turn = linearize(forms[n], viewpoint, now, pose, state)
        copy_matrix(sandwich(turn, fit), fits[own])
        mount, root = CAMERA.start + CAMERA_ERRORS * viewpoint.camera, np.zeros((6, 6))
        for i in range(6):
            row = rows[6 * n + i]
            row[-1] = -residual[i]
            for k in range(size):
                row[k] = slopes[i, k]
                row[-1] -= slopes[i, k] * state[k]
            for c in range(len(changes)):
                row[size + 6 * c + i] = (viewpoint.stamp < changes[c]) * (0.5 if i < 3 else 1.0)
            for j in range(6):
                error = math.hypot(errors[j // 3], viewpoint.slack[j // 3]) * viewpoint.posed
                of_camera[6 * n + i, j] = slopes[i, mount + j] * error
                of_texture[6 * n + i, 6 + j] = slopes[i, STRAIN.start + j] * forms[n].strain
                fit[i, j] += forms[n].tilt_covariance[i, j]
        log_widths[n], regions_only[n] = cholesky(fit, root) / 12, viewpoint.regions_only
        root = matmul(turn, root)
        for i in range(6):
            for j in range(6):
                of_texture[6 * n + i, j] = root[i, j]
        then = advanced(pose, state[TWIST.start :], viewpoint.stamp - now)
        put(eyes[n], chain(inverted(then), pose_in_row(viewpoint.pose))[1])
    return _Measurements(rows, of_camera, of_texture, fits, eyes, log_widths, regions_only)


@kernel
def _information(
    given: _Measurements, viewpoints: Viewpoints, arms: Array, separation: float
) -> tuple[Array, Array]:
    size = given.rows.shape[1]
    steps = _steps(given.eyes, viewpoints.records)
    rows = _with_common_slopes(given.rows, steps, viewpoints, separation)
    information, log_factors = np.zeros((len(arms), size, size)), np.full(len(arms), -np.inf)
    by_camera = symmetric_product(given.camera_loadings, given.camera_loadings)
    by_texture = symmetric_product(given.texture_loadings, given.texture_loadings)
    covariance = np.empty_like(by_camera)
    for a in range(len(arms)):
        _fill_covariance(covariance, by_camera, by_texture, steps, arms[a], separation, given)
        _add_drift(covariance, viewpoints, arms[a, 6])
        log_det = cholesky(covariance, covariance)
        if not math.isnan(log_det):
            _add_whitened_squares(covariance, rows, information[a])
            log_factors[a] = -0.5 * log_det
    return information, log_factors


@kernel
def _steps(eyes: Array, records: Array) -> Array:
    """(N, N, 2) radians between the keyframes of one camera: by its own pose, and by the side of
    the object that it sees. They are infinite between different cameras."""
    steps = np.full((len(records), len(records), 2), np.inf)
    distance = length_of((eyes[0, 0], eyes[0, 1], eyes[0, 2]))
    for n in range(len(records)):
        for m in range(n + 1):
            if records[n].camera == records[m].camera:
                one, other = pose_in_row(records[n].pose), pose_in_row(records[m].pose)
                turn = 2 * length_of(multiply(conjugate(one[0]), other[0])[:3])
                shift = length_of(subtract(one[1], other[1])) / distance
                steps[n, m, 0] = math.sqrt((turn**2 + shift**2) / 2)
                gap = (eyes[n, 0] - eyes[m, 0], eyes[n, 1] - eyes[m, 1], eyes[n, 2] - eyes[m, 2])
                steps[n, m, 1] = length_of(gap) / distance
    return steps


@kernel
def _with_common_slopes(
    rows: Array, steps: Array, viewpoints: Viewpoints, separation: float
) -> Array:
    """The rows with their slopes by size, strain and focal length averaged over one viewpoint.

    There they differ only by which features were found, and would mistake any flaw of the model
    for one of those errors. Views with and without depth stay apart.
    """
    common, (records, state, _) = rows.copy(), viewpoints
    weights = np.empty(len(records))
    for n in range(len(records)):
        total = 0.0
        for m in range(len(records)):
            is_alike = records[n].has_depth == records[m].has_depth
            by_pose, by_side = steps[max(n, m), min(n, m), 0], steps[max(n, m), min(n, m), 1]
            step = max(by_pose, by_side) / (tuning.SAME_VIEWPOINT * separation)
            weights[m] = is_alike * math.exp(-(step**2))
            total += weights[m]
        focal = CAMERA.start + CAMERA_ERRORS * records[n].camera + FOCAL
        for k in range(len(state)):
            for i in range(6 if k in (SIZE, focal) or STRAIN.start <= k < STRAIN.stop else 0):
                mean = 0.0
                for m in range(len(records)):
                    mean += weights[m] / total * rows[6 * m + i, k]
                common[6 * n + i, k] = mean
    return common


@kernel
def _fill_covariance(
    covariance: Array,
    by_camera: Array,
    by_texture: Array,
    steps: Array,
    arm: Array,
    separation: float,
    given: _Measurements,
) -> None:
    """The lower triangle of U Uᵀ ∘ K(u) + V Vᵀ ∘ K(v) + the white noise."""
    shared, white, length, texture, scale = arm[1], arm[2], arm[3] * separation, arm[4], arm[7]
    # A lone keyframe has just the covariance that its image gave it.
    frame_noise = arm[5] * (1 - 1 / len(steps))
    for n in range(len(steps)):
        for m in range(n + 1):
            of_camera = of_texture = 0.0
            if steps[n, m, 0] < math.inf:
                of_camera = shared + (1 - shared - white) * _matern(steps[n, m, 0] / length)
                same = math.exp(-steps[n, m, 0] / _SAME_POSE)
                of_camera += white * same
                of_texture = 1 - texture + texture * _matern(steps[n, m, 1] / length)
                # A poorer view has the errors of a better one, and others of its own.
                of_texture *= math.exp(-texture * abs(given.log_widths[n] - given.log_widths[m]))
                of_texture *= 1 - white * (1 - same)
                if given.regions_only[n] != given.regions_only[m]:
                    of_texture *= tuning.ACROSS_CUES
            for i in range(6 * n, 6 * n + 6):
                for j in range(6 * m, 6 * m + 6):
                    own = frame_noise * given.fits[i, j - 6 * m] * (n == m)
                    common = of_camera * by_camera[i, j] + of_texture * by_texture[i, j]
                    covariance[i, j] = scale * (common + own)


@kernel
def _matern(lengths: float) -> float:
    """The correlation of a third-order Gauss-Markov process over so many of its lengths."""
    return (1 + lengths + lengths**2 / 3) * math.exp(-lengths)


@kernel
def _add_drift(covariance: Array, viewpoints: Viewpoints, share: float) -> None:
    """Two keyframes share the drift from the newer of them until now. It is `share` of the
    declared."""
    records, _, (shift, turn) = viewpoints
    for n in range(len(records)):
        for m in range(n + 1):
            for axis in range(6):
                rate = share * (turn / 4 if axis < 3 else shift)
                covariance[6 * n + axis, 6 * m + axis] += rate * (
                    records[0].stamp - records[m].stamp
                )


@kernel
def _add_whitened_squares(lower: Array, rows: Array, total: Array) -> None:
    """total += (lower⁻¹ rows)ᵀ (lower⁻¹ rows)."""
    whitened, size = rows.copy(), rows.shape[1]
    for i in range(len(rows)):
        row = whitened[i]
        for k in range(i):
            factor, earlier = lower[i, k], whitened[k]
            for j in range(size):
                row[j] -= factor * earlier[j]
        for j in range(size):
            row[j] /= lower[i, i]
    columns = whitened.T.copy()
    copy_matrix(symmetric_product(columns, columns), total)
