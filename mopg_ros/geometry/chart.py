"""Tangent charts: flat coordinates for the rotations round a tangent point q0.

The point g = (u, v, w) stands for the rotation q0 (u, v, w, 1) / sqrt(1 + |g|²). So g is the axis
times tan(angle / 2) of a turn in the body frame of q0. Only half turns from q0 have no point.
Quaternions are (..., 4) xyzw, points are (..., 3), and leading axes broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import FARTHEST
from mopg_ros.geometry.chart_points import change_chart as _change_one
from mopg_ros.geometry.chart_points import from_chart as _from_chart_one
from mopg_ros.geometry.chart_points import to_chart as _to_chart_one
from mopg_ros.geometry.checks import as_batch, as_rotations, as_rows
from mopg_ros.geometry.matrices import store_block
from mopg_ros.geometry.vectors import put, quaternion_at, vector_at

__all__ = ["change_chart", "from_chart", "to_chart"]


def to_chart(tangent_points: ArrayLike, quaternions: ArrayLike) -> Array:
    """The chart points of rotations; q and -q give the same one."""
    shape, (origins, rotations) = as_rows(
        tangent_points=as_rotations("tangent_points", tangent_points),
        quaternions=as_rotations("quaternions", quaternions),
    )
    points = np.empty((len(origins), 3))
    _to_chart_rows(origins, rotations, points)
    _refuse_half_turns("quaternions", points)
    return points.reshape(*shape, 3)


def from_chart(tangent_points: ArrayLike, points: ArrayLike) -> Array:
    """The unit quaternions that chart points stand for."""
    shape, (rotations, rows) = as_rows(
        tangent_points=as_rotations("tangent_points", tangent_points),
        points=as_batch("points", points, 3),
    )
    _from_chart_rows(rotations, rows)
    return rotations.reshape(*shape, 4)


def change_chart(old: ArrayLike, new: ArrayLike, points: ArrayLike) -> tuple[Array, Array]:
    """Points of the chart at old in the chart at new, and that map's Jacobians (..., 3, 3)."""
    shape, (sources, targets, rows) = as_rows(
        old=as_rotations("old", old),
        new=as_rotations("new", new),
        points=as_batch("points", points, 3),
    )
    jacobians = np.empty((*shape, 3, 3))
    _change_rows(sources, targets, rows, jacobians.reshape(-1, 3))
    _refuse_half_turns("points", rows)
    return rows.reshape(*shape, 3), jacobians


def _refuse_half_turns(name: str, points: Array) -> None:
    if (np.abs(points) > 0.5 * FARTHEST).any():
        raise InputError(f"{name} must not be a half turn from the tangent point")


@kernel
def _to_chart_rows(origins: Array, rotations: Array, points: Array) -> None:
    for i in range(len(points)):
        point = _to_chart_one(quaternion_at(origins, i), quaternion_at(rotations, i))
        put(points[i], point)


@kernel
def _from_chart_rows(rotations: Array, points: Array) -> None:
    for i in range(len(points)):
        rotation = _from_chart_one(quaternion_at(rotations, i), vector_at(points, i))
        put(rotations[i], rotation)


@kernel
def _change_rows(old: Array, new: Array, points: Array, jacobian_rows: Array) -> None:
    for i in range(len(points)):
        point, jacobian = _change_one(
            quaternion_at(old, i), quaternion_at(new, i), vector_at(points, i)
        )
        put(points[i], point)
        store_block(jacobian_rows, 3 * i, 0, jacobian)
