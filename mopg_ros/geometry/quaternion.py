"""Quaternions as arrays (..., 4) in the order x, y, z, w. Leading axes broadcast.

Functions that read a quaternion as a rotation scale it to unit length first.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import canonical
from mopg_ros.geometry.checks import as_batch, as_count, as_generator, as_rotations, as_rows
from mopg_ros.geometry.matrices import rotation_matrix
from mopg_ros.geometry.vectors import cross, dot, normalized, put, quaternion_at, vector_at
from mopg_ros.geometry.vectors import from_rotation_vector as _from_vector_one
from mopg_ros.geometry.vectors import multiply as _multiply_one
from mopg_ros.geometry.vectors import rotate as _rotate_one
from mopg_ros.geometry.vectors import to_rotation_vector as _to_vector_one

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

__all__ = [
    "conjugate",
    "from_matrix",
    "from_rotation_vector",
    "from_scipy",
    "inverse",
    "multiply",
    "random",
    "rotate",
    "to_matrix",
    "to_rotation_vector",
    "to_scipy",
]

# Loose enough for a matrix that was printed with three decimals.
_ORTHONORMAL_TOLERANCE = 5e-3


def multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The Hamilton product p q, which as a rotation applies q first. Any lengths are allowed."""
    shape, (left, right) = as_rows(p=as_batch("p", p, 4), q=as_batch("q", q, 4))
    _multiply_rows(left, right)
    return right.reshape(*shape, 4)


def conjugate(q: ArrayLike) -> Array:
    """(-x, -y, -z, w), which is the opposite rotation."""
    result = as_batch("q", q, 4)
    result[..., :3] *= -1.0
    return result


def inverse(q: ArrayLike) -> Array:
    """q* / |q|², whose product with q is 1. Any length but zero is allowed."""
    lengths = np.hypot.reduce(as_batch("q", q, 4), axis=-1, keepdims=True)
    return np.asarray(conjugate(as_rotations("q", q)) / lengths)


def random(n: int, rng: np.random.Generator | int | None = None) -> Array:
    """Unit quaternions (n, 4) of uniformly distributed rotations."""
    return as_rotations("draws", as_generator(rng).standard_normal((as_count("n", n, 0), 4)))


def rotate(q: ArrayLike, v: ArrayLike) -> Array:
    """The vectors v (..., 3) turned by q."""
    shape, (rotations, vectors) = as_rows(q=as_rotations("q", q), v=as_batch("v", v, 3))
    _rotate_rows(rotations, vectors)
    return vectors.reshape(*shape, 3)


def to_matrix(q: ArrayLike) -> Array:
    """Rotation matrices (..., 3, 3), which act on column vectors."""
    rotations = as_rotations("q", q)
    matrices = np.empty((*rotations.shape[:-1], 3, 3))
    _fill_matrices(rotations.reshape(-1, 4), matrices.reshape(-1, 3))
    return matrices


def from_matrix(R: ArrayLike) -> Array:
    """Unit quaternions with w >= 0, from rotation matrices (..., 3, 3)."""
    matrices = as_batch("R", R, 3, 3)
    rotations = np.empty((*matrices.shape[:-2], 4))
    if not _fill_quaternions(matrices.reshape(-1, 3), rotations.reshape(-1, 4)):
        raise InputError("R must be a rotation matrix: orthonormal, with determinant +1")
    return rotations


def from_rotation_vector(v: ArrayLike) -> Array:
    """Unit quaternions from vectors (..., 3): the axis times the angle in radians."""
    vectors = as_batch("v", v, 3)
    rotations = np.empty((*vectors.shape[:-1], 4))
    _fill_from_vectors(vectors.reshape(-1, 3), rotations.reshape(-1, 4))
    return rotations


def to_rotation_vector(q: ArrayLike) -> Array:
    """The axis times the angle, (..., 3), with the angle between 0 and π."""
    rotations = as_rotations("q", q)
    vectors = np.empty((*rotations.shape[:-1], 3))
    _fill_vectors(rotations.reshape(-1, 4), vectors.reshape(-1, 3))
    return vectors


def from_scipy(rotation: Rotation) -> Array:
    """The unit quaternions of a SciPy Rotation, which can be made from Euler angles."""
    from scipy.spatial.transform import Rotation

    if not isinstance(rotation, Rotation):
        raise InputError(f"rotation must be a SciPy Rotation, not {type(rotation).__name__}")
    return as_rotations("rotation", rotation.as_quat())


def to_scipy(q: ArrayLike) -> Rotation:
    """A SciPy Rotation. Before SciPy 1.17, that can have one leading axis at most."""
    from scipy.spatial.transform import Rotation

    rotations = as_rotations("q", q)
    try:
        return Rotation.from_quat(rotations)
    except ValueError:
        raise InputError(f"q has a shape that this SciPy refuses: {rotations.shape}") from None


@kernel
def _multiply_rows(left: Array, right: Array) -> None:
    for i in range(len(right)):
        put(right[i], _multiply_one(quaternion_at(left, i), quaternion_at(right, i)))


@kernel
def _rotate_rows(rotations: Array, vectors: Array) -> None:
    for i in range(len(vectors)):
        put(vectors[i], _rotate_one(quaternion_at(rotations, i), vector_at(vectors, i)))


@kernel
def _fill_from_vectors(vectors: Array, rotations: Array) -> None:
    for i in range(len(vectors)):
        put(rotations[i], _from_vector_one(vector_at(vectors, i)))


@kernel
def _fill_vectors(rotations: Array, vectors: Array) -> None:
    for i in range(len(rotations)):
        put(vectors[i], _to_vector_one(quaternion_at(rotations, i)))


@kernel
def _fill_matrices(rotations: Array, matrix_rows: Array) -> None:
    for i in range(len(rotations)):
        matrix = rotation_matrix(quaternion_at(rotations, i))
        for row in range(3):
            put(matrix_rows[3 * i + row], matrix[row])


@kernel
def _fill_quaternions(matrix_rows: Array, rotations: Array) -> bool:
    """False at the first matrix that is no rotation."""
    for i in range(len(rotations)):
        a, b = vector_at(matrix_rows, 3 * i), vector_at(matrix_rows, 3 * i + 1)
        c = vector_at(matrix_rows, 3 * i + 2)
        stretch = (dot(a, a) - 1.0) ** 2 + (dot(b, b) - 1.0) ** 2 + (dot(c, c) - 1.0) ** 2
        shear = dot(a, b) ** 2 + dot(a, c) ** 2 + dot(b, c) ** 2
        if not math.sqrt(stretch + shear) < _ORTHONORMAL_TOLERANCE or dot(cross(a, b), c) < 0.0:
            return False
        # Each row of 4 q qᵀ is a multiple of q, and the longest loses the fewest digits.
        outer = (
            (1.0 + a[0] - b[1] - c[2], a[1] + b[0], a[2] + c[0], c[1] - b[2]),
            (a[1] + b[0], 1.0 - a[0] + b[1] - c[2], b[2] + c[1], a[2] - c[0]),
            (a[2] + c[0], b[2] + c[1], 1.0 - a[0] - b[1] + c[2], b[0] - a[1]),
            (c[1] - b[2], a[2] - c[0], b[0] - a[1], 1.0 + a[0] + b[1] + c[2]),
        )
        longest = 0
        for row in range(1, 4):
            if outer[row][row] > outer[longest][longest]:
                longest = row
        put(rotations[i], canonical(normalized(outer[longest])))
    return True
