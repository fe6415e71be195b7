"""Rigid motions for kernels: a rotation, and then a shift."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.vectors import (
    NO_TURN,
    ORIGIN,
    Quaternion,
    Vector,
    add,
    as_quaternion,
    conjugate,
    multiply,
    rotate,
    scale,
)

Placement = tuple[Quaternion, Vector]

UNMOVED: Placement = (NO_TURN, ORIGIN)


@kernel
def placement_of(row: Array) -> Placement:
    """From a quaternion and a position."""
    return as_quaternion(row), (row[4], row[5], row[6])


@inlined
@kernel
def chain(first: Placement, second: Placement) -> Placement:
    """T_first T_second."""
    return multiply(first[0], second[0]), add(first[1], rotate(first[0], second[1]))


@kernel
def inverted(placement: Placement) -> Placement:
    back = conjugate(placement[0])
    return back, scale(rotate(back, placement[1]), -1.0)


def transformed(T: Array, points: Array) -> Array:
    """Points (N, 3) moved by a 4x4 matrix."""
    return np.asarray(points @ T[:3, :3].T + T[:3, 3])
