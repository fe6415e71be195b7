import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

from mopg_ros._common import InputError
from mopg_ros.geometry import quaternion
from test.geometry.rotation_strategies import quaternions, seeded, vectors


def matrix(q):
    return Rotation.from_quat(q).as_matrix()


@seeded
@given(quaternions, quaternions, vectors)
def test_products_and_turned_vectors_agree_with_scipy(p, q, v):
    assert_allclose(matrix(quaternion.multiply(p, q)), matrix(p) @ matrix(q), atol=1e-12)
    assert_allclose(matrix(quaternion.conjugate(q)), matrix(q).T, atol=1e-12)
    assert_allclose(quaternion.rotate(3 * q, v), matrix(q) @ v, atol=1e-12)


@seeded
@given(quaternions)
def test_matrices_convert_both_ways(q):
    assert_allclose(quaternion.to_matrix(q), matrix(q), atol=1e-12)
    recovered = quaternion.from_matrix(matrix(q))
    assert recovered[3] >= 0
    assert_allclose(matrix(recovered), matrix(q), atol=1e-12)


@seeded
@given(quaternions, vectors)
def test_rotation_vectors_convert_both_ways(q, v):
    expected = Rotation.from_rotvec(v).as_matrix()
    assert_allclose(matrix(quaternion.from_rotation_vector(v)), expected, atol=1e-12)
    vector = quaternion.to_rotation_vector(q)
    assert np.linalg.norm(vector) <= np.pi + 1e-12
    assert_allclose(Rotation.from_rotvec(vector).as_matrix(), matrix(q), atol=1e-12)


@seeded
@given(quaternions)
def test_the_inverse_undoes_a_quaternion_of_any_length(q):
    for scaled in (q, -1e-200 * q, 7 * q):
        product = quaternion.multiply(scaled, quaternion.inverse(scaled))
        assert_allclose(product, [0, 0, 0, 1], atol=1e-12)


def test_euler_angles_convert_both_ways_through_scipy():
    angles = [[0, 0, np.pi / 2], [0.1, -0.2, 0.3]]
    q = quaternion.from_scipy(Rotation.from_euler("xyz", angles))
    assert_allclose(quaternion.rotate(q[0], [1, 0, 0]), [0, 1, 0], atol=1e-12)
    assert_allclose(quaternion.to_scipy(-3 * q).as_euler("xyz"), angles, atol=1e-12)


def test_random_rotations_are_uniform_and_repeat_with_their_seed():
    q = quaternion.random(20_000, 0)
    assert (q == quaternion.random(20_000, 0)).all()
    assert_allclose(np.linalg.norm(q, axis=1), 1)
    rotations = Rotation.from_quat(q)
    assert kstest(rotations.magnitude(), lambda a: (a - np.sin(a)) / np.pi).pvalue > 0.01
    # A uniformly turned unit vector has each coordinate uniform between -1 and 1.
    for entry in rotations.as_matrix().reshape(-1, 9).T:
        assert kstest(entry, "uniform", (-1, 2)).pvalue > 0.001


def test_leading_axes_broadcast_and_arguments_stay_untouched():
    rng = np.random.default_rng(0)
    q, v = rng.standard_normal((2, 1, 4)), rng.standard_normal((5, 3))
    before = q.copy(), v.copy()
    assert_allclose(quaternion.rotate(q, v), [v @ matrix(row[0]).T for row in q], atol=1e-12)
    assert (q == before[0]).all() and (v == before[1]).all()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (quaternion.to_matrix, ([0, 0, 0, 0],), "q must not hold a zero"),
        (quaternion.to_matrix, ([0, 0, 1],), "q must have shape"),
        (quaternion.rotate, ([0, 0, 0, 1], [0, np.nan, 0]), "v must be finite"),
        (quaternion.rotate, (np.ones((2, 4)), np.ones((3, 3))), "do not match"),
        (quaternion.from_matrix, (np.diag([1, 1, -1]),), "R must be a rotation"),
        (quaternion.from_matrix, (2 * np.eye(3),), "R must be a rotation"),
        (quaternion.inverse, ([0, 0, 0, 0],), "q must not hold a zero"),
        (quaternion.random, (-1,), "n must be an integer"),
        (quaternion.random, (1, "seed"), "rng must be"),
        (quaternion.from_scipy, ([0, 0, 0, 1],), "rotation must be a SciPy"),
        (quaternion.conjugate, ([10**400] * 4,), "q must be a rectangular array"),
        (quaternion.conjugate, ("wxyz",), "q must be a rectangular array"),
    ],
)
def test_a_bad_argument_is_named(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
