"""A pose against what is known beside the pixels: a proposal, the ground, and where it was."""

import math

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros._jit import kernel, two_way
from mopg_ros.estimator.detection import ROW, robust_weight, set_row
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.geometry.vectors import (
    ORIGIN,
    Vector,
    as_vector,
    dot,
    rotate,
    scale,
    subtract,
    turn_between,
    unit,
)
from mopg_ros.values import ScaledPose

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def proposal_rows(pose: ScaledPose, proposed: ScaledPose, radius: float, errors: Vector) -> Array:
    """Six ROW records: the shift across the line of sight and along it, and the turn. `errors`
    are their sigmas, in radii, in shares of the range and in radians."""
    rows, sight = np.empty(6, ROW), turn_between(_AXES[2], unit(proposed[1]))
    distance = math.sqrt(dot(proposed[1], proposed[1]))
    for k in range(3):
        sigma = errors[1] * distance if k == 2 else errors[0] * radius
        direction = rotate(sight, _AXES[k])
        miss = dot(direction, subtract(pose[1], proposed[1]))
        weight = robust_weight(miss, sigma**2)
        set_row(rows[k], scale(direction, weight), ORIGIN, 1.0, miss * weight)
        direction = rotate(proposed[0], _AXES[(k + 1) % 3])
        miss = dot(direction, rotate(pose[0], _AXES[k]))
        weight = robust_weight(miss, errors[2] ** 2)
        set_row(rows[3 + k], scale(direction, weight), _AXES[k], 0.0, miss * weight)
    return rows


@kernel
def stance_rows(pose: ScaledPose, up: Vector, height: float, own_up: Vector) -> Array:
    """Three ROW records: its two tilts, and its height."""
    rows, level = np.empty(3, ROW), turn_between(_AXES[2], up)
    for k in range(2):
        direction = scale(rotate(level, _AXES[k]), 1 / tuning.STANCE_TILT)
        set_row(rows[k], direction, own_up, 0.0, dot(direction, rotate(pose[0], own_up)))
    weight = 1 / tuning.STANCE_HEIGHT
    set_row(rows[2], scale(up, weight), ORIGIN, 1.0, (dot(up, pose[1]) - height) * weight)
    return rows


@two_way
@kernel
def restraint_rows(pose: ScaledPose, radius: float, axes: Array) -> Array:
    """Six ROW records that hold a pose loosely where it is, since a plain surface may slide along
    itself. The axes are those of `restraint_axes`."""
    rows = np.empty(6, ROW)
    for k in range(3):
        set_row(rows[k], scale(as_vector(axes[k]), 1 / radius), ORIGIN, 1.0, 0.0)
        across = scale(rotate(pose[0], as_vector(axes[(k + 1) % 3])), 1 / axes[k, 3])
        set_row(rows[3 + k], across, as_vector(axes[(k + 2) % 3]), 0.0, 0.0)
    return rows


@weakly_cached
def restraint_axes(known: KnownModel) -> Array:
    """(3, 4) axes at right angles, and the radians by which a pose may turn about each."""
    free = known.model.own_symmetries.continuous[:, 0]
    axes = np.linalg.svd(free)[2] if len(free) else np.eye(3)
    # No image tells the turn about a free axis, so it stays as it is.
    turns = np.where(np.arange(3) < len(free), tuning.FIXED_TURN, tuning.LOOSE_TURN)
    return np.column_stack([axes, turns])
