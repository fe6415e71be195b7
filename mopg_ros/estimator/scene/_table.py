"""The declared table against the one in the depth, as a measurement of the camera's errors."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import plane_of
from mopg_ros.estimator.scene import _tuning as tuning
from mopg_ros.estimator.scene._backdrop import Backdrop
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import TableSighting
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import CAMERA_ERRORS, DEPTH, FOCAL, TABLE_ERROR

_STEP = 1e-4


def table_sighting(
    backdrop: Backdrop, table: Pose, settings: EstimatorSettings
) -> TableSighting | None:
    """None unless a camera at rest shows a plane about where the table should be."""
    frame, planes = backdrop.frame, backdrop.ground.planes
    declared = plane_of(table, frame.pose)
    if declared[3] <= 0 or np.abs(frame.declared_at(0.0)[1]).max() > tuning.FASTEST:
        return None
    tilts = np.arccos((planes[:, :3] @ declared[:3]).clip(-1, 1))
    drops = planes[:, 3] - declared[3]
    near = np.flatnonzero((tilts < tuning.TABLE_GATE[0]) & (abs(drops) < tuning.TABLE_GATE[1]))
    if not len(near):
        return None
    # What lies on a table is above it, so of the large planes it is the lowest.
    large = near[backdrop.shares[near] > backdrop.shares[near].max() / 4]
    k = large[drops[large].argmax()]

    def slopes_at(errors: Array) -> Array:
        """(3,) of the table's inverse depth by the ray, as a camera with those errors has it."""
        plane, focal = plane_of(table, frame.corrected(errors)), 1 + errors[FOCAL]
        return np.asarray(plane[:3] / plane[3] * (1 + errors[DEPTH]) / [focal, focal, 1])

    steps = _STEP * np.eye(CAMERA_ERRORS + 1, CAMERA_ERRORS)
    *moved, expected = map(slopes_at, steps)
    miss = expected - planes[k, :3] / planes[k, 3]
    # The share of its distance, and then its tilt about two axes.
    axes = declared[3] * np.vstack([declared[:3], np.linalg.svd(declared[None, :3])[2][1:]])
    rows = axes @ np.column_stack([(moved - expected).T / _STEP, miss])
    tilt_error = math.hypot(math.radians(settings.camera_rotation_error), tuning.TABLE_TILT)
    height_error = math.hypot(settings.camera_position_error, TABLE_ERROR) / declared[3]
    sigmas = np.array([math.hypot(height_error, tuning.TABLE_TILT), tilt_error, tilt_error])
    # One that is too high may be the floor of a bin, which is level all the same.
    is_raised = -drops[k] / declared[3] > 2 * math.hypot(sigmas[0], settings.depth_bias)
    whitened = (rows / sigmas[:, None])[int(is_raised) :]
    return TableSighting(whitened.T @ whitened, float(tilts[k]), -drops[k])
