"""Products and inverses of uncertain poses, to first order about the means."""

import numpy as np

from mopg_ros._jit import kernel
from mopg_ros.geometry.linalg import sandwich
from mopg_ros.geometry.matrices import (
    copy_matrix,
    cross_matrix,
    rotation_matrix,
    scaled,
    store_block,
    store_quaternion,
    store_vector,
    times_transposed,
    transposed,
)
from mopg_ros.geometry.vectors import (
    add,
    conjugate,
    multiply,
    normalized,
    quaternion_at,
    rotate,
    scale,
    vector_at,
)
from mopg_ros.mixture.operations.components import (
    Components,
    centred,
    empty_components,
    translation_at,
)


@kernel
def compose_pairs(first: Components, second: Components) -> Components:
    """T_a T_b for every a of first and b of second, with b running fastest."""
    a_points, a_means, a_covariances = centred(*first)
    second_centred = centred(*second)
    count = len(second[0])
    points, means, covariances = empty_components(len(a_points) * count)
    by_a, by_b = np.zeros((6, 6)), np.zeros((6, 6))
    for i in range(3):
        by_a[3 + i, 3 + i] = by_b[i, i] = 1.0
    for a in range(len(a_points)):
        a_rotation = quaternion_at(a_points, a)
        a_matrix = rotation_matrix(a_rotation)
        store_block(by_b, 3, 3, a_matrix)
        # A certain rotation carries a whole chart along exactly, which centring would spoil.
        wobble = a_covariances[a, 0, 0] + a_covariances[a, 1, 1] + a_covariances[a, 2, 2]
        b_points, b_means, b_covariances = second_centred if wobble > 0.0 else second
        for b in range(count):
            k = a * count + b
            b_rotation, lever = quaternion_at(b_points, b), translation_at(b_means, b)
            store_quaternion(points, k, normalized(multiply(a_rotation, b_rotation)))
            store_vector(means, k, 0, vector_at(b_means, b))
            store_vector(means, k, 3, add(translation_at(a_means, a), rotate(a_rotation, lever)))
            store_block(by_a, 0, 0, transposed(rotation_matrix(b_rotation)))
            store_block(by_a, 3, 0, times_transposed(a_matrix, cross_matrix(scale(lever, 2.0))))
            from_a, from_b = sandwich(by_a, a_covariances[a]), sandwich(by_b, b_covariances[b])
            for i in range(6):
                for j in range(6):
                    covariances[k, i, j] = from_a[i, j] + from_b[i, j]
    return points, means, covariances


@kernel
def invert_each(components: Components) -> Components:
    points, means, covariances = centred(*components)
    jacobian = np.zeros((6, 6))
    for k in range(len(points)):
        rotation = quaternion_at(points, k)
        translation = scale(rotate(conjugate(rotation), translation_at(means, k)), -1.0)
        negated = scaled(rotation_matrix(rotation), -1.0)
        store_block(jacobian, 0, 0, negated)
        store_block(jacobian, 3, 0, cross_matrix(scale(translation, 2.0)))
        store_block(jacobian, 3, 3, transposed(negated))
        store_quaternion(points, k, conjugate(rotation))
        store_vector(means, k, 3, translation)
        copy_matrix(sandwich(jacobian, covariances[k]), covariances[k])
    return points, means, covariances
