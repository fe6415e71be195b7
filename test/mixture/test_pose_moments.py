import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture
from test.mixture.particles import IDENTITY, assert_same_covariance, random_mixture


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("deviation", [1e-5, 0.05, 0.35, 1.0])
def test_moments_are_those_of_the_samples(count, deviation):
    rng = np.random.default_rng(count)
    centre = Rotation.from_quat(rng.standard_normal(4)).as_quat()
    mixture = random_mixture(rng, count, deviation, around=centre)
    quaternion, translation, covariance = mixture.moments()
    quaternions, translations = mixture.sample(60_000, rng)
    turns = Rotation.from_quat(quaternions) * Rotation.from_quat(quaternion).inv()
    errors = np.hstack([translations - translation, turns.as_rotvec()])
    deviations = np.sqrt(covariance.diagonal())
    assert np.abs(errors[:, :3].mean(axis=0) / deviations[:3]).max() < 0.02
    assert turns.mean().magnitude() < 0.05 * deviations[3:].max()
    assert_same_covariance(errors.T @ errors / len(errors), covariance, 0.03)


def test_certain_poses_have_the_moments_of_their_scatter():
    points = Rotation.from_rotvec([[0, 0, 0.5], [0, 0, -0.5]]).as_quat() * [[1], [-1]]
    mixture = Mixture([1, 1], points, np.outer([1, 3], np.eye(6)[3]), np.zeros((2, 6, 6)))
    quaternion, translation, covariance = mixture.moments()
    assert_allclose([*quaternion, *translation], [*IDENTITY, 2, 0, 0], atol=1e-12)
    error = np.array([-1, 0, 0, 0, 0, 0.5])
    assert_allclose(covariance, np.outer(error, error), atol=1e-12)


def test_a_ros_pose_with_its_36_numbers_comes_back():
    covariance = random_mixture(np.random.default_rng(0), 1, 0.01).covariances[0]
    pose = [0, 0, 0.6, 0.8], [1, 2, 3]
    *back, spread = Mixture.from_pose_covariance(*pose, covariance.ravel().tolist()).moments()
    assert_allclose(np.concatenate(back), np.concatenate(pose), atol=1e-9)
    assert_same_covariance(spread, covariance, 1e-3)
