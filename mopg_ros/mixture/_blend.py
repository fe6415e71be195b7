"""One component as the blend of narrowed Gaussians that `operations.area` describes."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.mixture.operations.area import blend, principal_axes


class Blend(NamedTuple):
    """S Gaussians, in the principal axes of the component's rotation."""

    axes: Array
    """(3, 3), as rows."""
    variances: Array
    centre: Array
    """(3,) each: the rotation before narrowing."""
    weights: Array
    """(S,), summing to one."""
    shares: Array
    """(S, 3) the share of each variance that is left."""
    gains: Array
    """(S, 3) 1 / (variance + 1 / 2s): narrowing measures a rotation of zero, to within 1 / 2s."""


def blend_of(mean: Array, covariance: Array) -> Blend:
    principal_variances, axis_rows = principal_axes(covariance)
    variances: Array = np.array(principal_variances)
    axes: Array = np.array(axis_rows)
    centre = axes @ mean[:3]
    narrowings, masses, total = blend(principal_variances, tuple(centre))
    precisions = 2.0 * narrowings[:, None]
    shares = 1.0 / (1.0 + precisions * variances)
    return Blend(axes, variances, centre, masses / total, shares, precisions * shares)
