import numpy as np
import pytest
from numpy.testing import assert_allclose

from test.mixture.particles import IDENTITY, assert_moments, in_chart, random_mixture

pytestmark = pytest.mark.parametrize("seed", range(3))


def test_a_change_of_chart_has_the_moments_of_the_samples_there(seed):
    rng = np.random.default_rng(seed)
    mixture = random_mixture(rng, 1, 0.002)
    point = mixture.tangent_points[0] + 0.3 * rng.standard_normal(4)
    moved = mixture.change_chart(point)
    assert_allclose(moved.tangent_points[0], point / np.linalg.norm(point))
    points = in_chart(point, *mixture.sample(40_000, rng))
    assert_moments(points, moved.means[0], moved.covariances[0])


def test_changing_the_chart_and_back_changes_nothing(seed):
    mixture = random_mixture(np.random.default_rng(seed), 4, 0.3)
    back = mixture.change_chart(IDENTITY).change_chart(-mixture.tangent_points)
    assert_allclose(back.means, mixture.means, atol=1e-9)
    assert_allclose(back.covariances, mixture.covariances, atol=1e-9)


def test_centring_zeroes_the_rotation_mean_and_keeps_the_density(seed):
    mixture = random_mixture(np.random.default_rng(seed), 3, 0.002)
    centred, poses = mixture.centred(), mixture.sample(100, seed)
    assert mixture.means[:, :3].all() and not centred.means[:, :3].any()
    assert_allclose(centred.log_pdf(*poses), mixture.log_pdf(*poses), atol=0.01)
