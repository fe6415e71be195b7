"""Poses, for the examples' own use."""

from collections.abc import Sequence

from scipy.spatial.transform import Rotation

from mopg_ros._common import Array
from mopg_ros.geometry.transform_tree import pose_matrix


def rigid(turn: Sequence[float] | Array, shift: Sequence[float] | Array) -> Array:
    return pose_matrix(shift, Rotation.from_rotvec(turn).as_quat())
