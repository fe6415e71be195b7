"""Vectors and xyzw quaternions as tuples, which kernels keep in registers."""

import math
from typing import Any

from mopg_ros._common import Array
from mopg_ros._jit import kernel

Vector = tuple[Any, Any, Any]
Quaternion = tuple[Any, Any, Any, Any]

ORIGIN, NO_TURN = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


@kernel
def as_vector(field: Array) -> Vector:
    return field[0], field[1], field[2]


@kernel
def as_quaternion(field: Array) -> Quaternion:
    return field[0], field[1], field[2], field[3]


@kernel
def put(field: Array, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        field[i] = values[i]


@kernel
def vector_at(rows: Array, i: int) -> Vector:
    return rows[i, 0], rows[i, 1], rows[i, 2]


@kernel
def quaternion_at(rows: Array, i: int) -> Quaternion:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def times(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def unit(a: Vector) -> Vector:
    return scale(a, 1.0 / math.sqrt(dot(a, a)))


@kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """The Hamilton product p q."""
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] - p[0] * q[2] + p[1] * q[3] + p[2] * q[0],
        p[3] * q[2] + p[0] * q[1] - p[1] * q[0] + p[2] * q[3],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@kernel
def inner(p: Quaternion, q: Quaternion) -> Any:
    """For unit quaternions, ± the cosine of half the angle between their rotations."""
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3]


@kernel
def normalized(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(inner(q, q))
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    axis = (q[0], q[1], q[2])
    twice = scale(cross(axis, v), 2.0)
    return add(add(v, scale(twice, q[3])), cross(axis, twice))


@kernel
def from_gibbs(g: Vector) -> Quaternion:
    """The rotation whose axis times tan(angle / 2) is g."""
    return normalized((g[0], g[1], g[2], 1.0))


@kernel
def turn_between(start: Vector, end: Vector) -> Quaternion:
    """The least rotation that takes one unit vector to another."""
    if 1.0 + dot(start, end) > 1e-12:
        return normalized(cross(start, end) + (1.0 + dot(start, end),))
    # Between opposites, any axis across them will do.
    aside = (1.0, 0.0, 0.0) if abs(start[0]) < 0.5 else (0.0, 1.0, 0.0)
    return normalized(cross(start, aside) + (0.0,))


@kernel
def from_rotation_vector(v: Vector) -> Quaternion:
    angle = math.hypot(math.hypot(v[0], v[1]), v[2])
    x, y, z = scale(v, math.sin(0.5 * angle) / angle if angle > 1e-100 else 0.5)
    return x, y, z, math.cos(0.5 * angle)


@kernel
def to_rotation_vector(q: Quaternion) -> Vector:
    """The axis times the angle, which lies between 0 and π."""
    axis = (q[0], q[1], q[2])
    sine = max(math.sqrt(dot(axis, axis)), 1e-100)
    return scale(axis, math.copysign(2.0 * math.atan2(sine, abs(q[3])) / sine, q[3]))


@kernel
def roots_of(a: Vector, floor: float) -> Vector:
    """The square root of each entry, after adding a floor."""
    return math.sqrt(a[0] + floor), math.sqrt(a[1] + floor), math.sqrt(a[2] + floor)


@kernel
def over(a: Vector, b: Vector) -> Vector:
    return a[0] / b[0], a[1] / b[1], a[2] / b[2]


@kernel
def length_of(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def middle_and_spread(points: Array) -> tuple[Vector, float]:
    """Of points (N, 3): their mean, and their root mean square distance from it."""
    middle, squares = ORIGIN, 0.0
    for i in range(len(points)):
        middle = add(middle, scale(vector_at(points, i), 1 / len(points)))
        squares += dot(vector_at(points, i), vector_at(points, i)) / len(points)
    return middle, math.sqrt(max(squares - dot(middle, middle), 0.0))
