"""3x3 matrices as tuples of rows, and moving tuples into and out of arrays."""

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.vectors import Quaternion, Vector, conjugate, dot, rotate, scale

Matrix = tuple[Vector, Vector, Vector]


@kernel
def rotation_matrix(q: Quaternion) -> Matrix:
    back = conjugate(q)
    return (
        rotate(back, (1.0, 0.0, 0.0)),
        rotate(back, (0.0, 1.0, 0.0)),
        rotate(back, (0.0, 0.0, 1.0)),
    )


@kernel
def cross_matrix(v: Vector) -> Matrix:
    """The matrix that takes x to v × x."""
    return (0.0, -v[2], v[1]), (v[2], 0.0, -v[0]), (-v[1], v[0], 0.0)


@kernel
def scaled(m: Matrix, factor: float) -> Matrix:
    return scale(m[0], factor), scale(m[1], factor), scale(m[2], factor)


@kernel
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@kernel
def apply(m: Matrix, v: Vector) -> Vector:
    return dot(m[0], v), dot(m[1], v), dot(m[2], v)


@kernel
def times_transposed(a: Matrix, b: Matrix) -> Matrix:
    """a bᵀ."""
    return apply(b, a[0]), apply(b, a[1]), apply(b, a[2])


@kernel
def block_at(array: Array, row: int, column: int) -> Matrix:
    return (
        (array[row, column], array[row, column + 1], array[row, column + 2]),
        (array[row + 1, column], array[row + 1, column + 1], array[row + 1, column + 2]),
        (array[row + 2, column], array[row + 2, column + 1], array[row + 2, column + 2]),
    )


@kernel
def store_vector(array: Array, row: int, column: int, v: Vector) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = v


@kernel
def store_block(array: Array, row: int, column: int, m: Matrix) -> None:
    store_vector(array, row, column, m[0])
    store_vector(array, row + 1, column, m[1])
    store_vector(array, row + 2, column, m[2])


@kernel
def copy_matrix(source: Array, target: Array) -> None:
    """Fill target from the top left of source. Numba takes seconds to compile a slice's copy."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]
