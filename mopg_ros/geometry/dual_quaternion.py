"""Dual quaternions as arrays (..., 8): the real part, then the dual part, each x, y, z, w.

The motion that turns by q and then shifts by t is q + ε t q / 2. Leading axes broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.checks import as_batch, as_rotations, as_rows

__all__ = [
    "dual_conjugate",
    "from_matrix",
    "from_pose",
    "inverse",
    "multiply",
    "quaternion_conjugate",
    "to_matrix",
    "to_pose",
    "total_conjugate",
    "transform",
]


def from_pose(quaternions: ArrayLike, translations: ArrayLike) -> Array:
    """Unit dual quaternions from rotations (..., 4) and translations (..., 3)."""
    shape, (real, shifts) = as_rows(
        quaternions=as_rotations("quaternions", quaternions),
        translations=as_batch("translations", translations, 3),
    )
    dual = quaternion.multiply(np.pad(0.5 * shifts, ((0, 0), (0, 1))), real)
    return np.hstack([real, dual]).reshape(*shape, 8)


def to_pose(d: ArrayLike) -> tuple[Array, Array]:
    """Unit quaternions (..., 4) and translations (..., 3). The scale of d does not matter."""
    real, dual = _unit_parts(d)
    return real, 2.0 * quaternion.multiply(dual, quaternion.conjugate(real))[..., :3]


def from_matrix(T: ArrayLike) -> Array:
    """Unit dual quaternions from homogeneous matrices (..., 4, 4)."""
    matrices = as_batch("T", T, 4, 4)
    if not np.allclose(matrices[..., 3, :], [0.0, 0.0, 0.0, 1.0]):
        raise InputError("T must end in the row 0, 0, 0, 1; is it transposed?")
    try:
        rotations = quaternion.from_matrix(matrices[..., :3, :3])
    except InputError:
        raise InputError("T must be rigid, without scale, shear or reflection") from None
    return from_pose(rotations, matrices[..., :3, 3])


def to_matrix(d: ArrayLike) -> Array:
    """Homogeneous matrices (..., 4, 4), which act on column vectors."""
    rotations, translations = to_pose(d)
    matrices = np.zeros((*rotations.shape[:-1], 4, 4))
    matrices[..., :3, :3] = quaternion.to_matrix(rotations)
    matrices[..., :3, 3], matrices[..., 3, 3] = translations, 1.0
    return matrices


def multiply(a: ArrayLike, b: ArrayLike) -> Array:
    """The product a b, which as a motion applies b first."""
    shape, (left, right) = as_rows(a=as_batch("a", a, 8), b=as_batch("b", b, 8))
    real = quaternion.multiply(left[:, :4], right[:, :4])
    dual = quaternion.multiply(left[:, :4], right[:, 4:])
    dual += quaternion.multiply(left[:, 4:], right[:, :4])
    return np.hstack([real, dual]).reshape(*shape, 8)


def quaternion_conjugate(d: ArrayLike) -> Array:
    """p* + ε q*, for d = p + ε q."""
    array = as_batch("d", d, 8)
    return quaternion.conjugate(array.reshape(-1, 4)).reshape(array.shape)


def dual_conjugate(d: ArrayLike) -> Array:
    """p - ε q, for d = p + ε q."""
    result = as_batch("d", d, 8)
    result[..., 4:] *= -1.0
    return result


def total_conjugate(d: ArrayLike) -> Array:
    """p* - ε q*, for d = p + ε q."""
    return dual_conjugate(quaternion_conjugate(d))


def inverse(d: ArrayLike) -> Array:
    """p⁻¹ - ε p⁻¹ q p⁻¹, for d = p + ε q of any length. For a motion, the opposite one."""
    array, _lengths = _with_lengths(d)
    real = quaternion.inverse(array[..., :4])
    dual = -quaternion.multiply(quaternion.multiply(real, array[..., 4:]), real)
    return np.concatenate([real, dual], axis=-1)


def transform(d: ArrayLike, points: ArrayLike) -> Array:
    """The points (..., 3) moved by d: d (1 + ε point) times the total conjugate of d."""
    shape, (motions, rows) = as_rows(
        d=np.concatenate(_unit_parts(d), axis=-1), points=as_batch("points", points, 3)
    )
    lifted = np.zeros_like(motions)
    lifted[:, 3], lifted[:, 4:7] = 1.0, rows
    return multiply(multiply(motions, lifted), total_conjugate(motions))[:, 4:7].reshape(*shape, 3)


def _with_lengths(d: ArrayLike) -> tuple[Array, Array]:
    array = as_batch("d", d, 8)
    lengths = np.hypot.reduce(array[..., :4], axis=-1, keepdims=True)
    if not lengths.all():
        raise InputError("d must not have a zero real part")
    return array, lengths


def _unit_parts(d: ArrayLike) -> tuple[Array, Array]:
    array, lengths = _with_lengths(d)
    return array[..., :4] / lengths, array[..., 4:] / lengths
