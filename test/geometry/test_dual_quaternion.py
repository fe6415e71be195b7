import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytransform3d import transformations
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.geometry import dual_quaternion as dual
from test.geometry.rotation_strategies import quaternions, seeded, vectors

W_FIRST = [3, 0, 1, 2, 7, 4, 5, 6]


def matrix(q, t):
    return transformations.transform_from(Rotation.from_quat(q).as_matrix(), t)


def test_a_point_moves_by_the_total_conjugate_and_not_the_quaternion_conjugate():
    motion = dual.from_pose([0, 0, 1, 1], [1, 2, 3])
    assert_allclose(dual.transform(motion, [1, 0, 0]), [1, 3, 3], atol=1e-12)
    half = dual.multiply(motion, [0, 0, 0, 1, 1, 0, 0, 0])
    misprinted = dual.multiply(half, dual.quaternion_conjugate(motion))
    assert_allclose(misprinted[4:7], [0, 1, 0], atol=1e-12)


@seeded
@given(quaternions, vectors)
def test_a_pose_has_the_dual_quaternion_that_pytransform3d_reads(q, t):
    read = transformations.transform_from_dual_quaternion(dual.from_pose(q, t)[W_FIRST])
    assert_allclose(read, matrix(q, t), atol=1e-12)


@seeded
@given(quaternions, vectors, quaternions, vectors)
def test_products_inverses_and_moved_points_agree_with_matrices(p, s, q, t):
    a, b = dual.from_pose(p, s), dual.from_pose(q, t)
    product = matrix(*dual.to_pose(dual.multiply(a, b)))
    assert_allclose(product, matrix(p, s) @ matrix(q, t), atol=1e-11)
    inverse = matrix(*dual.to_pose(dual.inverse(-2 * a)))
    assert_allclose(inverse, np.linalg.inv(matrix(p, s)), atol=1e-11)
    assert_allclose(dual.transform(-2 * a, t), (matrix(p, s) @ [*t, 1])[:3], atol=1e-11)


@seeded
@given(quaternions, vectors)
def test_matrices_convert_both_ways(q, t):
    assert_allclose(dual.to_matrix(-2 * dual.from_pose(q, t)), matrix(q, t), atol=1e-12)
    read = transformations.transform_from_dual_quaternion(dual.from_matrix(matrix(q, t))[W_FIRST])
    assert_allclose(read, matrix(q, t), atol=1e-12)


def test_the_three_conjugates_flip_the_right_signs():
    d = np.arange(1, 9)
    assert dual.quaternion_conjugate(d).tolist() == [-1, -2, -3, 4, -5, -6, -7, 8]
    assert dual.dual_conjugate(d).tolist() == [1, 2, 3, 4, -5, -6, -7, -8]
    assert dual.total_conjugate(d).tolist() == [-1, -2, -3, 4, 5, 6, 7, -8]


def test_batches_of_any_length_have_inverses_and_keep_their_shape():
    d = np.random.default_rng(0).standard_normal((2, 3, 8))
    assert_allclose(dual.multiply(d, dual.inverse(d)), np.tile(np.eye(8)[3], (2, 3, 1)), atol=1e-12)
    matrices = dual.to_matrix(d)
    assert_allclose(dual.to_matrix(dual.from_matrix(matrices)), matrices, atol=1e-12)
    assert_allclose(dual.transform(d, [1, 2, 3]), (matrices @ [1, 2, 3, 1])[..., :3], atol=1e-12)


@pytest.mark.parametrize(
    "T", [np.eye(3), np.diag([2, 2, 2, 1]), np.diag([1, 1, -1, 1]), np.eye(4) + np.eye(4, k=-3)]
)
def test_a_matrix_that_is_no_rigid_motion_is_refused(T):
    with pytest.raises(InputError, match="^T must"):
        dual.from_matrix(T)


def test_a_zero_real_part_is_refused():
    with pytest.raises(InputError, match="zero real part"):
        dual.inverse([0, 0, 0, 0, 1, 0, 0, 0])
