"""The same components in other charts."""

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import InputError
from mopg_ros.geometry.chart import change_chart
from mopg_ros.geometry.checks import as_rotations
from mopg_ros.geometry.matrices import block_at
from mopg_ros.mixture.operations.components import Components, carry_covariance


def in_charts(components: Components, tangent_points: ArrayLike) -> Components:
    """Each mean rotation stays where it is, and the covariance follows by the Jacobian there."""
    old, means, covariances = (part.copy() for part in components)
    new = as_rotations("tangent_points", tangent_points)
    if new.shape not in ((4,), old.shape):
        raise InputError(f"tangent_points must have shape (4,) or {old.shape}, not {new.shape}")
    try:
        means[:, :3], jacobians = change_chart(old, new, means[:, :3])
    except InputError:
        raise InputError("tangent_points must not be a half turn from a component's mean") from None
    for jacobian, covariance in zip(jacobians, covariances, strict=True):
        carry_covariance(block_at(jacobian, 0, 0), covariance, covariance)
    return np.broadcast_to(new, old.shape).copy(), means, covariances
