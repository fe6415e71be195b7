"""The records that kernels work on. There, a model's origin is the centre of its bounding box."""

from typing import Any

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.vectors import Quaternion, Vector

Record = Any
ScaledPose = tuple[Quaternion, Vector, float]
"""Rotation, position, and the scale at which the model appears against the measured depths."""
Patch = tuple[Vector, float]
"""The middle of some features on the model, and their root mean square distance from it."""


def record_type(fields: list[tuple[Any, ...]]) -> np.dtype[Any]:
    """Its fields are attributes in plain Python too, so that kernels also run uncompiled."""
    return np.dtype((np.record, fields))


KEYPOINT = record_type(
    [
        ("point", float, 2),  # x / z and y / z
        ("frame", float, 4),  # camera to feature: z back along the ray, x along the angle
        ("diameter", float),  # the angle that it subtends
        ("variance", float),  # of each coordinate of the point
        ("depth", float),  # 0 where unknown
        ("depth_variance", float),
        ("site", np.int64),  # SIFT gives one spot several angles; those share a site
    ]
)
FEATURE = record_type(
    [
        ("position", float, 3),
        ("facing", float, 3),  # the z axis of the orientation
        ("orientation", float, 4),
        ("diameter", float),
        ("variance", float),
        ("recurrence", float),
        ("landmark", np.int64),
        ("distinct", np.int64),
    ]
)
MATCH = record_type(
    [
        ("keypoint", np.int64),
        ("feature", np.int64),
        ("odds", float),  # that it is right, over the density of wrong matches in the image
        ("gain", float),  # the log likelihood ratio that it lends to a pose
    ]
)


def joined(tables: list[Array]) -> Array:
    # np.concatenate spends longer comparing the records' fields than this takes altogether.
    return np.frombuffer(bytearray().join(table.tobytes() for table in tables), tables[0].dtype)
