"""Motions of an object that leave it the same, to a gripper or to a camera."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.transform_tree import pose_matrix

MAX_DISCRETE = 120
_SPINS = 12
# Scanned objects are symmetric only to a millimetre or two.
_ON_THE_AXIS = 0.003


@dataclass(frozen=True, eq=False)
class Symmetries:
    """In model coordinates and metres."""

    discrete: Array = field(default_factory=lambda: np.zeros((0, 4, 4)))
    """(D, 4, 4) rigid motions, the identity left out."""
    continuous: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))
    """(C, 2, 3) the direction of each axis of revolution, and a point on it."""

    def __post_init__(self) -> None:
        discrete, continuous = np.array(self.discrete, float), np.array(self.continuous, float)
        if discrete.shape[1:] != (4, 4) or continuous.shape[1:] != (2, 3):
            raise InputError("symmetries must be 4x4 matrices, or an axis and an offset")
        if len(discrete) > MAX_DISCRETE or len(continuous) > 3:
            raise InputError(
                f"over the limit of {MAX_DISCRETE} discrete and 3 continuous symmetries"
            )
        if not (np.isfinite(discrete).all() and np.isfinite(continuous).all()):
            raise InputError("a symmetry holds NaN or infinity")
        for turn in discrete[:, :3, :3]:
            if np.abs(turn @ turn.T - np.eye(3)).max() > 1e-2 or np.linalg.det(turn) < 0:
                raise InputError("a discrete symmetry is not a rigid motion")
        lengths = np.linalg.norm(continuous[:, 0], axis=1, keepdims=True)
        if (lengths == 0).any():
            raise InputError("a continuous symmetry has a zero axis")
        continuous[:, 0] /= lengths
        left, _, right = np.linalg.svd(discrete[:, :3, :3])
        discrete[:, :3, :3] = left @ right
        object.__setattr__(self, "discrete", discrete)
        object.__setattr__(self, "continuous", continuous)

    def __bool__(self) -> bool:
        return bool(len(self.discrete) or len(self.continuous))

    @cached_property
    def turns(self) -> Array:
        """(D, 4) the rotations of the discrete symmetries."""
        return np.array([quaternion.from_matrix(m[:3, :3]) for m in self.discrete]).reshape(-1, 4)

    def motions(self) -> Array:
        """(M, 4, 4) the identity, and then the others, with a dozen turns about its first axis."""
        motions = np.concatenate([np.eye(4)[None], self.discrete])
        angles = np.linspace(0, 2 * np.pi, _SPINS, endpoint=False)
        for axis, point in self.continuous[:1]:
            turns = quaternion.from_rotation_vector(np.outer(angles, axis))
            spins = np.array([pose_matrix(point - quaternion.rotate(q, point), q) for q in turns])
            motions = (motions[:, None] @ spins).reshape(-1, 4, 4)
        return motions

    def fixing(self, point: Array) -> "Symmetries":
        """Those that leave a point where it is, and so do not affect a grasp there."""
        shifts = self.discrete[:, :3, :3] @ point + self.discrete[:, :3, 3] - point
        levers = np.cross(self.continuous[:, 0], point - self.continuous[:, 1])
        return Symmetries(
            self.discrete[np.linalg.norm(shifts, axis=1) < _ON_THE_AXIS],
            self.continuous[np.linalg.norm(levers, axis=1) < _ON_THE_AXIS],
        )
