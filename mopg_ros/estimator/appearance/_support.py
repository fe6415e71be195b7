"""The table: objects do not sink into it, and probably rest on it."""

import math
from dataclasses import replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance.cues import lowest_point
from mopg_ros.estimator.detection import (
    FORM,
    ROW,
    Detection,
    Errors,
    Hypothesis,
    Linearized,
    Mode,
    carry,
    polish,
    step,
    summarize,
)
from mopg_ros.estimator.modalities import SURFACE_ERROR
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose, chain, inverted
from mopg_ros.mixture.operations.components import empty_components
from mopg_ros.values import TABLE_ERROR, ScaledPose, joined

_NO_ERRORS = Errors(*[0.0] * len(Errors._fields))


def plane_of(table: Pose, camera: Pose) -> Array:
    """(4,) the table's z = 0 in the camera's frame, given both poses in the fixed one."""
    turn, position = chain(inverted(camera), table)
    up = quaternion.rotate(turn, np.array([0.0, 0.0, 1.0]))
    return np.append(up, -up @ position)


def supported(detection: Detection, plane: Array, keypoints: Array, errors: Errors) -> Detection:
    """The detection with its modes and its existence weighed by a declared table (4,)."""
    modes: list[Mode] = []
    for odds, mode in detection.plausible_modes:
        fit = mode.fit or polish(mode.pose, mode.inliers, keypoints, mode.known.features)
        ways = _standing(replace(mode, pose=fit[0], fit=fit), fit, plane, errors)
        modes += [(odds + math.log(factor), way) for factor, way in ways if factor > 0]
    after, before = (
        np.logaddexp.reduce([m[0] for m in ms]) for ms in (modes, detection.plausible_modes)
    )
    existence, gain = detection.existence, min(float(after - before), tuning.MOST_FOR_RESTING)
    likeness = min(existence.likeness, tuning.MOST_LOG_ODDS) + gain
    return replace(
        detection, modes=modes, existence=existence._replace(likeness=likeness, coverage=None)
    )


def _standing(
    mode: Hypothesis, fit: Linearized, plane: Array, errors: Errors
) -> list[tuple[float, Hypothesis]]:
    """How much likelier the table makes a mode. One whose height the table knows better than the
    image stands for two: it rests there, or it does not."""
    (lever, height), (pose, rows, precision) = lowest_point(mode, plane), fit
    # The error of the table's height is the same in every view, so it stays out of the row.
    own = math.hypot(SURFACE_ERROR, errors.camera_position, errors.camera_rotation * pose[1][2])
    table, slope = math.hypot(own, TABLE_ERROR), _height_slope(pose, lever, plane)
    sigma = math.hypot(table, _sigma_along(slope, mode, fit, errors))
    if math.isnan(sigma):
        return [(1.0, mode)]
    density = math.exp(-0.5 * (height / sigma) ** 2) / (sigma * math.sqrt(math.tau))
    resting = tuning.RESTING * density * tuning.HEADROOM
    above = (1 - tuning.RESTING) * math.erfc(-height / sigma / math.sqrt(2)) / 2 + tuning.SINKING
    if _sigma_along(slope, mode, fit, _NO_ERRORS) < table:
        return [(resting + above, mode)]
    touch = np.array([(plane[:3] / own, lever, 1.0, height / own)], ROW)
    rows = joined([rows, touch])
    settled = step(pose, rows, precision)[0]
    carry(rows, pose, settled)
    rested = replace(mode, pose=settled, fit=(settled, rows, precision), support=slope / own**2)
    return [(resting, rested), (above, mode)]


def _height_slope(pose: ScaledPose, lever: Array, plane: Array) -> Array:
    """(6,) of a point's height over a plane, by a step in the pose's chart."""
    up = quaternion.rotate(quaternion.conjugate(pose[0]), plane[:3])
    return np.concatenate([2 * np.cross(lever, up), plane[:3]])


def _sigma_along(slope: Array, mode: Hypothesis, fit: Linearized, errors: Errors) -> float:
    components, own = empty_components(1), errors._replace(camera_position=0.0, camera_rotation=0.0)
    summarize(fit, mode.patch, own, np.empty(1, FORM), components, 0)
    return float(np.sqrt(slope @ components[2][0] @ slope))
