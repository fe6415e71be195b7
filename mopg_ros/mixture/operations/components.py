"""One component's Gaussian, and moving it between charts."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import change_chart, from_chart
from mopg_ros.geometry.matrices import Matrix, apply, store_quaternion, store_vector
from mopg_ros.geometry.vectors import ORIGIN, Vector, dot, quaternion_at, vector_at

# Tangent points (K, 4), means (K, 6) and covariances (K, 6, 6).
Components = tuple[Array, Array, Array]


@kernel
def empty_components(count: int) -> Components:
    return np.zeros((count, 4)), np.zeros((count, 6)), np.zeros((count, 6, 6))


@kernel
def translation_at(means: Array, k: int) -> Vector:
    return means[k, 3], means[k, 4], means[k, 5]


@kernel
def carry_covariance(jacobian: Matrix, source: Array, target: Array) -> None:
    """target = J source Jᵀ, where J is jacobian on the rotation and leaves the translation alone.

    May work in place.
    """
    first = apply(jacobian, vector_at(source, 0))
    second = apply(jacobian, vector_at(source, 1))
    third = apply(jacobian, vector_at(source, 2))
    for i in range(3):
        coupling = apply(jacobian, vector_at(source, 3 + i))
        column = (first[i], second[i], third[i])
        for j in range(3):
            target[3 + i, j] = target[j, 3 + i] = coupling[j]
            target[3 + i, 3 + j] = source[3 + i, 3 + j]
        for j in range(i + 1):
            target[i, j] = target[j, i] = dot(jacobian[j], column)


@kernel
def centre(tangent_points: Array, means: Array, covariances: Array, k: int) -> None:
    """Move component k's tangent point to its mean rotation, in place."""
    mean = vector_at(means, k)
    if dot(mean, mean) > 0.0:
        old = quaternion_at(tangent_points, k)
        new = from_chart(old, mean)
        carry_covariance(change_chart(old, new, mean)[1], covariances[k], covariances[k])
        store_quaternion(tangent_points, k, new)
        store_vector(means, k, 0, ORIGIN)


@kernel
def centred(tangent_points: Array, means: Array, covariances: Array) -> Components:
    """Copies of the components, each with its rotation mean at zero."""
    tangent_points, means, covariances = tangent_points.copy(), means.copy(), covariances.copy()
    for k in range(len(means)):
        centre(tangent_points, means, covariances, k)
    return tangent_points, means, covariances
