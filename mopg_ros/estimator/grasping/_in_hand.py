"""Where an object is in the hand, once that has closed on it."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import turn_between
from mopg_ros.mixture import Mixture
from mopg_ros.values import Cup, Gripper, InHand


def in_hand(
    belief: Mixture,
    T_model_grasp: Array,
    T_fixed_grasp: Array,
    gripper: Gripper,
    settings: EstimatorSettings,
) -> InHand:
    """Fingers centre it between them, and turn it square to their pads. A cup draws it onto its
    lip. The other three errors stay, of the belief's heaviest mode and of the arm together."""
    turn, position, covariance = (part[0] for part in belief.pose_covariances())
    T_hand_model = np.linalg.solve(T_fixed_grasp, pose_matrix(position, turn))
    spot, axis = T_hand_model @ T_model_grasp, 2 if isinstance(gripper.tool, Cup) else 0
    along = np.eye(3)[axis]
    square = turn_between(tuple(spot[:3, axis].tolist()), tuple(along * np.sign(spot[axis, axis])))
    centring = pose_matrix(spot[:3, 3] * (1 - along), square) @ _shift(-spot[:3, 3])

    to_spot = _moved_by(spot[:3, 3] - T_hand_model[:3, 3]) @ np.kron(
        np.eye(2), T_fixed_grasp[:3, :3].T
    )
    arm = settings.gripper_position_error, math.radians(settings.gripper_rotation_error)
    is_free = np.append(1 - along, along)
    left = (to_spot @ covariance @ to_spot.T + np.diag(np.repeat(arm, 3) ** 2)) * np.outer(
        is_free, is_free
    )
    left += np.diag((1 - is_free) * np.repeat(tuning.CENTRED, 3) ** 2)
    pose = centring @ T_hand_model
    back = _moved_by(pose[:3, 3] - spot[:3, 3] * (1 - along))
    return InHand(pose, back @ left @ back.T)


def _shift(offset: Array) -> Array:
    return pose_matrix(offset, np.array([0.0, 0.0, 0.0, 1.0]))


def _moved_by(lever: Array) -> Array:
    """(6, 6) from a small shift and turn at one point to those at a point so far from it."""
    slopes = np.eye(6)
    slopes[:3, 3:] = np.cross(lever, np.eye(3))
    return slopes
