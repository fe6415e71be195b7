"""Views of one object as factors of a product, with the errors that they share.

Those errors are the model's scale, and each camera's focal length and depth. A view's quadratic
form is evaluated anew at the fused pose, which lets views of two or three features converge.
"""

from typing import Any

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel, spliced
from mopg_ros.estimator.sensing import respond
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.geometry.linalg import sandwich
from mopg_ros.geometry.matrices import copy_matrix, rotation_matrix, store_block
from mopg_ros.geometry.placements import Placement, chain, inverted, placement_of
from mopg_ros.geometry.vectors import NO_TURN, Quaternion, rotate
from mopg_ros.mixture.operations.components import Components, Variances
from mopg_ros.mixture.operations.product import Factor, product_of
from mopg_ros.values import record_type

VIEWPOINT = record_type([("pose", float, 7), ("stamp", float), ("camera", np.int64)])
_MOST_ROUNDS = 20


@kernel
def _linearize(views: Any, i: int, pose: Placement, _errors: Array, factor: Factor) -> float:
    forms, chosen, viewpoints, drift = views
    age = len(chosen) - 1 - i
    form, viewpoint = forms[chosen[age]], viewpoints[age]
    camera = placement_of(viewpoint.pose)
    theta, response = respond(form.squares, chain(inverted(camera), pose), factor.covariance)
    factor.observation[:, 6:].fill(0.0)
    for row in range(6):
        factor.mean[row] = 0.0
        for k in range(13):
            factor.mean[row] -= response[row, k] * theta[k]
        for j in range(6):
            factor.covariance[row, j] += form.viewpoint_covariance[row, j]
        for bias in range(3):
            column = 6 + bias + 2 * viewpoint.camera * (bias > 0)
            factor.observation[row, column] = form.biases[row, bias]
        if i:
            seconds = viewpoint.stamp - viewpoints[age + 1].stamp
            factor.drift[row] = seconds * (drift[1] / 4 if row < 3 else drift[0])
    _turn_to_fixed_frame(camera[0], factor)
    return 0.0


@kernel
def _turn_to_fixed_frame(camera: Quaternion, factor: Factor) -> None:
    """A chart turns with the object, so only the translation's rows change."""
    turn, loadings = np.zeros((6, 6)), factor.observation
    store_block(turn, 0, 0, rotation_matrix(NO_TURN))
    store_block(turn, 3, 3, rotation_matrix(camera))
    copy_matrix(sandwich(turn, factor.covariance), factor.covariance)
    mean = factor.mean
    mean[3], mean[4], mean[5] = rotate(camera, (mean[3], mean[4], mean[5]))
    for k in range(6, loadings.shape[1]):
        shift = (loadings[3, k], loadings[4, k], loadings[5, k])
        loadings[3, k], loadings[4, k], loadings[5, k] = rotate(camera, shift)


_product = product_of(_linearize, tuning.SETTLED, tuning.PER_METRE)


@spliced
@kernel
def fuse_views(
    forms: Array, chosen: Array, viewpoints: Array, drift: Variances, modes: Components, k: int
) -> float:
    """Make mode k the pose at the time of the newest view, and return the log evidence.

    `chosen` holds a row of `forms` for each of the first viewpoints, which come newest first.
    """
    cameras = 1
    for age in range(len(chosen)):
        cameras = max(cameras, 1 + viewpoints[age].camera)
    views, errors = (forms, chosen, viewpoints, drift), np.zeros(1 + 2 * cameras)
    return _product(views, len(chosen), errors, _MOST_ROUNDS, modes, k).log_overlap
