import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture
from test.mixture.particles import assert_moments, in_chart, random_mixture

pytestmark = pytest.mark.parametrize("seed", range(4))


def product(first, second):
    turn = Rotation.from_quat(first[0])
    return (turn * Rotation.from_quat(second[0])).as_quat(), turn.apply(second[1]) + first[1]


def assert_describes(mixture, poses):
    points = in_chart(mixture.tangent_points[0], *poses)
    assert_moments(points, mixture.means[0], mixture.covariances[0])


def test_a_rigid_motion_turns_the_translation_and_its_covariance(seed):
    rng = np.random.default_rng(seed)
    mixture, motion = random_mixture(rng, 3, 0.3), (rng.standard_normal(4), rng.standard_normal(3))
    poses = mixture.sample(100, rng)
    moved = Mixture.certain(*motion).compose(mixture)
    assert_allclose(moved.pdf(*product(motion, poses)), mixture.pdf(*poses), rtol=1e-8)


def test_composition_agrees_with_particles(seed):
    rng = np.random.default_rng(seed)
    a, b = random_mixture(rng, 1, 0.002), random_mixture(rng, 1, 0.002)
    assert_describes(a.compose(b), product(a.sample(40_000, rng), b.sample(40_000, rng)))


def test_inversion_agrees_with_particles(seed):
    mixture = random_mixture(np.random.default_rng(seed), 1, 0.002)
    quaternions, translations = mixture.sample(40_000, seed)
    back = Rotation.from_quat(quaternions).inv()
    assert_describes(mixture.inverse(), (back.as_quat(), -back.apply(translations)))


def test_composition_of_sharp_poses_is_associative_and_multiplies_weights(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (random_mixture(rng, count, 0.0002) for count in (2, 3, 2))
    left, right = a.compose(b).compose(c), a.compose(b.compose(c))
    assert_allclose(left.weights, np.kron(np.kron(a.weights, b.weights), c.weights))
    for one, other in zip(left.pose_covariances(), right.pose_covariances(), strict=True):
        assert_allclose(one, other, atol=1e-12)


@pytest.mark.parametrize("degrees", [10, 30])
def test_a_wide_rotation_swings_a_lever_as_it_does_the_particles(seed, degrees):
    rng = np.random.default_rng(seed)
    spread = np.diag(np.r_[[1e-4] * 3, (np.radians(degrees) * rng.uniform(0.5, 1, 3)) ** 2])
    a = Mixture.from_pose_covariance(rng.standard_normal(4), rng.standard_normal(3), spread)
    b = Mixture.certain(
        rng.standard_normal(4), Rotation.random(random_state=seed).apply([0.5, 0, 0])
    )
    expected = product(a.sample(100_000, rng), b.sample(100_000, rng))[1]
    got = a.compose(b).sample(100_000, rng)[1]
    variances, axes = np.linalg.eigh(np.cov(expected.T))
    whitened = (got - expected.mean(axis=0)) @ axes / np.sqrt(variances)
    assert_allclose(whitened.mean(axis=0), 0, atol=0.05)
    assert_allclose(whitened.std(axis=0), 1, atol=0.1)
