"""The records that the kernels work on, and their fields as tuples.

Inside the estimator a model's origin is the centre of its bounding box, and a small change of
pose is a shift and then a turn about that centre, both along the parent frame's axes.
"""

from typing import Any

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.placements import Placement
from mopg_ros.geometry.vectors import Quaternion, Vector

Record = Any
Pose = tuple[Quaternion, Vector, float]
"""Rotation, position, and the scale at which the model appears against the measured depths."""
Patch = tuple[Vector, float]
"""The middle of some features on the model, and their root mean square distance from it."""

KEYPOINT = np.dtype(
    [
        ("point", float, 2),  # x / z and y / z
        ("frame", float, 4),  # camera to feature: z back along the ray, x along the angle
        ("size", float),  # the angle that it subtends
        ("variance", float),  # of each coordinate of the point
        ("depth", float),  # 0 where unknown
        ("depth_variance", float),
        ("site", np.int64),  # SIFT gives one spot several angles; those share a site
    ]
)
FEATURE = np.dtype(
    [
        ("position", float, 3),
        ("facing", float, 3),  # the z axis of the orientation
        ("orientation", float, 4),
        ("size", float),
        ("variance", float),
        ("recurrence", float),
        ("landmark", np.int64),
        ("distinct", np.int64),
    ]
)
MATCH = np.dtype(
    [
        ("keypoint", np.int64),
        ("feature", np.int64),
        ("odds", float),  # that it is right, over the density of wrong matches in the image
        ("gain", float),  # the log likelihood ratio that it lends to a pose
    ]
)


@kernel
def as_vector(field: Array) -> Vector:
    return field[0], field[1], field[2]


@kernel
def as_quaternion(field: Array) -> Quaternion:
    return field[0], field[1], field[2], field[3]


@kernel
def placement_of(record: Record) -> Placement:
    return as_quaternion(record.rotation), as_vector(record.position)


@kernel
def put(field: Array, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        field[i] = values[i]


@kernel
def put_placement(record: Record, placement: Placement) -> None:
    put(record.rotation, placement[0])
    put(record.position, placement[1])
