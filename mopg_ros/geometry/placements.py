"""Rigid motions for kernels: a rotation, and then a shift."""

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.geometry.vectors import (
    NO_TURN,
    ORIGIN,
    Quaternion,
    Vector,
    add,
    conjugate,
    multiply,
    quaternion_at,
    rotate,
    scale,
)

Placement = tuple[Quaternion, Vector]

UNMOVED: Placement = (NO_TURN, ORIGIN)


@kernel
def placement_at(rows: Array, i: int) -> Placement:
    """From a row of a quaternion and a position."""
    return quaternion_at(rows, i), (rows[i, 4], rows[i, 5], rows[i, 6])


@inlined
@kernel
def chain(first: Placement, second: Placement) -> Placement:
    """T_first T_second."""
    return multiply(first[0], second[0]), add(first[1], rotate(first[0], second[1]))


@kernel
def inverted(placement: Placement) -> Placement:
    back = conjugate(placement[0])
    return back, scale(rotate(back, placement[1]), -1.0)
