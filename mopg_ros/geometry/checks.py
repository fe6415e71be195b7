"""Turning arguments into arrays that kernels accept, or into an error that names them."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError


def as_floats(name: str, value: ArrayLike) -> Array:
    """A writable C-ordered float64 copy: any other kind of array would compile kernels anew."""
    try:
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None


def as_batch(name: str, value: ArrayLike, *item_shape: int) -> Array:
    """A finite array of shape (..., *item_shape)."""
    array = as_floats(name, value)
    if array.shape[-len(item_shape) :] != item_shape:
        expected = ", ".join(map(str, item_shape))
        raise InputError(f"{name} must have shape (..., {expected}), not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array


def as_rotations(name: str, value: ArrayLike) -> Array:
    """Quaternions (..., 4), scaled to unit length."""
    array = as_batch(name, value, 4)
    lengths = np.hypot.reduce(array, axis=-1, keepdims=True)
    if not lengths.all():
        raise InputError(f"{name} must not hold a zero quaternion")
    array /= lengths
    return array


def as_count(name: str, value: object, minimum: int) -> int:
    if not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be an integer of at least {minimum}, not {value!r}")
    return int(value)


def as_generator(rng: np.random.Generator | int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a NumPy generator, a seed or None, not {rng!r}") from None


def as_rows(**batches: Array) -> tuple[tuple[int, ...], list[Array]]:
    """Broadcast arrays (..., n) over their leading axes: that shape, and each array as (N, n)."""
    shapes = {array.shape[:-1] for array in batches.values()}
    if len(shapes) == 1:
        return shapes.pop(), [array.reshape(-1, array.shape[-1]) for array in batches.values()]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(f"{name} {array.shape}" for name, array in batches.items())
        raise InputError(f"the leading axes of {listed} do not match") from None
    spread = (np.broadcast_to(array, (*shape, array.shape[-1])) for array in batches.values())
    return shape, [array.copy().reshape(-1, array.shape[-1]) for array in spread]
