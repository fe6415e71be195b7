import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture
from test.mixture.particles import assert_moments, random_mixture, single

QUARTER_TURN = Rotation.from_euler("z", 90, degrees=True).as_quat()


def errors_as_in_ros(mixture, quaternion, translation):
    quaternions, translations = mixture.sample(50_000, 0)
    turns = Rotation.from_quat(quaternions) * Rotation.from_quat(quaternion).inv()
    return np.hstack([translations - translation, turns.as_rotvec()])


def test_a_turn_about_the_body_x_of_a_pose_turned_by_90_degrees_is_twice_as_wide_about_y():
    mixture = single(1e-6 * np.diag([100, 4, 1, 2, 3, 5]), point=QUARTER_TURN)
    (quaternion,), (translation,), (covariance,) = mixture.pose_covariances()
    assert_allclose(covariance, 1e-6 * np.diag([2, 3, 5, 16, 400, 4]), atol=1e-15)
    assert_moments(errors_as_in_ros(mixture, quaternion, translation), 0, covariance)


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_covariance_is_that_of_the_samples(seed):
    start = random_mixture(np.random.default_rng(seed), 1, 0.005)
    mixture = single(start.covariances[0], [0.3, -0.2, 0.1, 1, 2, 3], start.tangent_points[0])
    (quaternion,), (translation,), (covariance,) = mixture.pose_covariances()
    assert_moments(errors_as_in_ros(mixture, quaternion, translation), 0, covariance)


@pytest.mark.parametrize("seed", range(3))
def test_an_imported_covariance_is_that_of_the_samples_and_comes_back(seed):
    covariance = random_mixture(np.random.default_rng(seed), 1, 0.01).covariances[0]
    mixture = Mixture.from_pose_covariances([1], [QUARTER_TURN], [[1, 2, 3]], [covariance])
    assert_moments(errors_as_in_ros(mixture, QUARTER_TURN, [1, 2, 3]), 0, covariance)
    assert_allclose(mixture.pose_covariances()[2][0], covariance, atol=1e-15)
