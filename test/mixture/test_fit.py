import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopg_ros.mixture import Mixture
from test.mixture.particles import IDENTITY, by_rejection, random_mixture


def poses_of(points):
    return np.column_stack([points[:, :3], np.ones(len(points))]), points[:, 3:]


def test_a_wide_fit_undoes_the_bias_of_plain_moments():
    points = by_rejection(np.zeros(6), 0.35**2 * np.eye(6), 100_000, np.random.default_rng(0))
    assert points[:, :3].var() / 0.35**2 == pytest.approx(0.74, abs=0.01)
    fitted = Mixture.fit(*poses_of(points), 1, rng=0)
    assert_allclose(fitted.covariances[0] / 0.35**2, np.eye(6), atol=0.03)


def test_responsibilities_count_the_normalizers_of_overlapping_components():
    rng = np.random.default_rng(0)
    wide = by_rejection(np.zeros(6), np.diag([0.5**2] * 3 + [1] * 3), 40_000, rng)[:10_000]
    sharp = by_rejection(np.zeros(6), np.diag([0.15**2] * 3 + [1] * 3), 40_000, rng)[:15_000]
    fitted = Mixture.fit(*poses_of(np.vstack([wide, sharp])), 2, rng=0, tolerance=1e-8)
    assert_allclose(fitted.weights, [0.6, 0.4], atol=0.03)
    variances = np.trace(fitted.covariances[:, :3, :3], axis1=1, axis2=2) / 3
    assert_allclose(np.sqrt(variances), [0.15, 0.5], rtol=0.06)
    assert abs(fitted.tangent_points @ IDENTITY).min() > 0.999


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_explains_new_samples_as_well_as_the_truth_whatever_their_signs(seed):
    rng = np.random.default_rng(seed)
    truth = random_mixture(rng, 3, 0.1)
    quaternions, translations = truth.sample(5000, rng)
    fitted = Mixture.fit(rng.choice([-1, 1], (5000, 1)) * quaternions, translations, 3, rng=rng)
    fresh = truth.sample(5000, rng)
    assert np.mean(truth.log_pdf(*fresh) - fitted.log_pdf(*fresh)) < 0.03


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_number_of_components_is_chosen_when_none_is_given(count):
    rng = np.random.default_rng(count)
    poses = random_mixture(rng, count, 0.1).sample(1500, rng)
    assert len(Mixture.fit(*poses, rng=rng)) == count
    assert len(Mixture.fit(*poses, rng=rng, max_components=2)) == min(count, 2)


def test_weighted_samples_of_one_mixture_give_another():
    rng = np.random.default_rng(0)
    truth = random_mixture(rng, 2, 0.1, centred=True)
    proposal = Mixture([9, 1], truth.tangent_points, truth.means, 2 * truth.covariances)
    poses = proposal.sample(10_000, rng)
    fitted = Mixture.fit(*poses, rng=rng, weights=1e9 * truth.pdf(*poses) / proposal.pdf(*poses))
    assert_allclose(fitted.weights, np.sort(truth.weights)[::-1], atol=0.03)
    fresh = truth.sample(5000, rng)
    assert np.mean(truth.log_pdf(*fresh) - fitted.log_pdf(*fresh)) < 0.05


@pytest.mark.parametrize("size", [1, 3, 50])
@pytest.mark.parametrize("n_components", [None, 1])
def test_copies_of_one_pose_give_one_sharp_component(size, n_components):
    fitted = Mixture.fit([[1, 0, 0, 0]] * size, [[1, 2, 3]] * size, n_components, rng=0)
    assert_allclose(fitted.means, [[0, 0, 0, 1, 2, 3]], atol=1e-12)
    assert 0 < np.linalg.eigvalsh(fitted.covariances).min() < 1e-12
