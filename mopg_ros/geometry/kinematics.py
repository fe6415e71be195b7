"""Links that hang on joints: where they are, and the joints that put the last one at a pose."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel, two_way
from mopg_ros.geometry.linalg import cholesky, cholesky_solve
from mopg_ros.geometry.poses import chain, pose_in_row
from mopg_ros.geometry.vectors import (
    NO_TURN,
    ORIGIN,
    conjugate,
    cross,
    dot,
    from_rotation_vector,
    length_of,
    multiply,
    put,
    rotate,
    scale,
    subtract,
    to_rotation_vector,
    turn_between,
    vector_at,
)

# Metres that a radian counts as, about the length of a hand.
_LEVER = 0.2
# Steps of the solver, their damping, and the longest and the last of them, in radians or metres.
_STEPS, _DAMPING, _LONGEST, _LAST = 40, 1e-5, 0.5, 1e-5
_Z = (0.0, 0.0, 1.0)


class Linkage(NamedTuple):
    """A row for each link, with parents before their children. Poses are rows of a quaternion and
    a position."""

    parents: Array
    """-1 for the root."""
    origins: Array
    """(L, 7) T_parent_link with its joint at 0; for the root, its pose."""
    axes: Array
    slides: Array
    """Whether it moves along its axis, and not about it."""
    joints: Array
    """The number of the joint that moves it; -1 if none does."""
    gearings: Array
    """(L, 2) the factor and the offset by which it follows that joint."""


@two_way
@kernel
def link_poses(linkage: Linkage, values: Array) -> Array:
    """(L, 7) at the joints' values (J,)."""
    poses = np.empty_like(linkage.origins)
    for link in range(len(poses)):
        pose = pose_in_row(linkage.origins[link])
        if linkage.parents[link] >= 0:
            pose = chain(pose_in_row(poses[linkage.parents[link]]), pose)
        joint = linkage.joints[link]
        if joint >= 0:
            amount = linkage.gearings[link, 0] * values[joint] + linkage.gearings[link, 1]
            step = scale(vector_at(linkage.axes, link), amount)
            if linkage.slides[link]:
                pose = chain(pose, (NO_TURN, step))
            else:
                pose = chain(pose, (from_rotation_vector(step), ORIGIN))
        put(poses[link], pose[0] + pose[1])
    return poses


@two_way
@kernel
def solve_joints(
    linkage: Linkage, limits: Array, values: Array, target: Array, rolls: bool
) -> tuple[float, float]:
    """Move the `values` (J,) of a chain within their `limits` (J, 2), by damped least squares,
    until its last link is nearest to a pose (7,). If it `rolls`, any turn about its z will do.

    Returns the metres and radians by which it misses.
    """
    goal, count = pose_in_row(target), len(values)
    normal, step = np.empty((count, count)), np.empty(count)
    shift, turn = ORIGIN, ORIGIN
    for _ in range(_STEPS):
        poses = link_poses(linkage, values)
        now = pose_in_row(poses[-1])
        ahead = rotate(now[0], _Z)
        rest = turn_between(ahead, rotate(goal[0], _Z))
        shift = subtract(goal[1], now[1])
        turn = to_rotation_vector(rest if rolls else multiply(goal[0], conjugate(now[0])))
        rows = _jacobian(linkage, poses, count, rolls)
        miss = shift + scale(turn, _LEVER)
        _fill_gram(normal, rows, _DAMPING)
        for joint in range(count):
            step[joint] = 0.0
            for axis in range(6):
                step[joint] += rows[joint, axis] * miss[axis]
        cholesky(normal, normal)
        cholesky_solve(normal, step)
        if _advance(values, step, limits) < _LAST:
            break
    return length_of(shift), length_of(turn)


@two_way
@kernel
def is_agile(linkage: Linkage, values: Array, least: float) -> bool:
    """Whether the last link moves by at least so many metres for each radian of the joints, in
    every direction that it has. Near a singularity it does not."""
    rows = _jacobian(linkage, link_poses(linkage, values), len(values), False)
    rows = np.ascontiguousarray(rows.T) if len(values) > 6 else rows
    gram = np.empty((len(rows), len(rows)))
    _fill_gram(gram, rows, -least * least)
    return not math.isnan(cholesky(gram, gram))


@kernel
def _jacobian(linkage: Linkage, poses: Array, count: int, rolls: bool) -> Array:
    """(J, 6) the last link's shift, and its turn times `_LEVER`, for each joint."""
    rows, tip = np.zeros((count, 6)), pose_in_row(poses[-1])
    ahead = rotate(tip[0], _Z)
    for link in range(len(poses)):
        if linkage.joints[link] < 0:
            continue
        pose = pose_in_row(poses[link])
        axis = rotate(pose[0], scale(vector_at(linkage.axes, link), linkage.gearings[link, 0]))
        turn = subtract(axis, scale(ahead, dot(ahead, axis))) if rolls else axis
        twist = cross(axis, subtract(tip[1], pose[1])) + scale(turn, _LEVER)
        twist = axis + ORIGIN if linkage.slides[link] else twist
        for k in range(6):
            rows[linkage.joints[link], k] += twist[k]
    return rows


@kernel
def _fill_gram(gram: Array, rows: Array, diagonal: float) -> None:
    """The lower triangle of rows rowsᵀ + diagonal I."""
    for i in range(len(rows)):
        for j in range(i + 1):
            gram[i, j] = diagonal if i == j else 0.0
            for k in range(rows.shape[1]):
                gram[i, j] += rows[i, k] * rows[j, k]


@kernel
def _advance(values: Array, step: Array, limits: Array) -> float:
    """By a step that is cut to `_LONGEST` and to the limits. Returns the largest change."""
    longest, largest = _LONGEST, 0.0
    for joint in range(len(values)):
        longest = max(longest, abs(step[joint]))
    for joint in range(len(values)):
        wanted = values[joint] + step[joint] * _LONGEST / longest
        allowed = min(max(wanted, limits[joint, 0]), limits[joint, 1])
        values[joint], largest = allowed, max(largest, abs(allowed - values[joint]))
    return largest
