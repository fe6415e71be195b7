import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import multivariate_normal

from mopg_ros.mixture import Mixture
from test.mixture.particles import (
    IDENTITY,
    assert_moments,
    by_rejection,
    in_chart,
    random_mixture,
    single,
)


@pytest.mark.parametrize(
    ("mean", "variances", "normalizer"),
    [
        ((0, 0, 0), [1e-4] * 3, 1.9988008992),
        ((0, 0, 0), [0.01] * 3, 1.8882436449),
        ((0.2, -0.1, 0), [0.04, 0.09, 0.25], 1.1391598050),
        ((0, 0, 0), [25] * 3, 0.0073518594),
    ],
)
def test_the_normalizer_has_ten_digits(mean, variances, normalizer):
    mixture = single(np.diag([*variances, 1, 2, 3]), [*mean, 4, 5, 6])
    assert mixture.normalizers[0] == pytest.approx(normalizer, abs=2e-10)


def test_the_area_factor_is_squared():
    def integral(power):
        radial = quad(lambda r: r**2 * np.exp(-(r**2) / 2) / (1 + r**2) ** power, 0, np.inf)[0]
        return 2 * np.sqrt(2 / np.pi) * radial

    assert integral(1) == pytest.approx(0.689, abs=1e-3)
    assert integral(2) == pytest.approx(0.3113590848, abs=1e-9)
    assert single(np.eye(6)).normalizers[0] == pytest.approx(0.3113590848, abs=2e-10)


@pytest.mark.parametrize("seed", range(5))
def test_the_density_is_the_gaussian_at_the_chart_point_over_the_normalizer(seed):
    mixture = random_mixture(np.random.default_rng(seed), 3, 0.3)
    quaternions, translations = mixture.sample(50, seed)
    expected = sum(
        mixture.weights[k]
        / mixture.normalizers[k]
        * multivariate_normal(mixture.means[k], mixture.covariances[k]).pdf(
            in_chart(mixture.tangent_points[k], quaternions, translations)
        )
        for k in range(3)
    )
    assert_allclose(mixture.pdf(quaternions, translations), expected, rtol=1e-9)
    assert_allclose(mixture.pdf(-quaternions, translations), expected, rtol=1e-9)


def test_the_density_integrates_to_one_over_uniform_rotations():
    rng = np.random.default_rng(0)
    mixture = random_mixture(rng, 2, 0.5)
    proposal = multivariate_normal(np.zeros(3), 0.8 * np.eye(3))
    translations = proposal.rvs(400_000, random_state=rng)
    densities = mixture.pdf(rng.standard_normal((400_000, 4)), translations)
    assert 2 * np.pi**2 * np.mean(densities / proposal.pdf(translations)) == pytest.approx(1, 0.02)


def test_the_density_is_zero_at_a_half_turn():
    assert single(np.eye(6)).pdf([1, 0, 0, 0], [0, 0, 0]) == 0


def test_samples_follow_the_density_and_not_the_projected_gaussian():
    mixture = single(0.35**2 * np.eye(6))
    points = in_chart(IDENTITY, *mixture.sample(100_000, 0))
    rng = np.random.default_rng(1)
    uniform = rng.standard_normal((400_000, 4))
    squares = (uniform[:, :3] ** 2).mean(axis=1) / uniform[:, 3] ** 2
    by_density = np.average(squares, weights=mixture.pdf(uniform, [0, 0, 0]))
    assert points[:, :3].var() == pytest.approx(by_density, rel=0.015)
    assert points[:, :3].var() / 0.35**2 == pytest.approx(0.74, abs=0.01)


@pytest.mark.parametrize("deviation", [1e-5, 0.05, 0.35, 0.7])
def test_samples_agree_with_rejection_sampling(deviation):
    rng = np.random.default_rng(2)
    mixture = random_mixture(rng, 1, deviation)
    expected = by_rejection(mixture.means[0], mixture.covariances[0], 400_000, rng)
    points = in_chart(mixture.tangent_points[0], *mixture.sample(60_000, rng))
    assert_moments(points, expected.mean(axis=0), np.cov(expected.T))


def test_components_are_sampled_by_weight_whatever_their_width():
    means = np.zeros((2, 6))
    means[1, 3] = 100
    mixture = Mixture([3, 7], [IDENTITY] * 2, means, [1e-4 * np.eye(6), np.eye(6)])
    assert np.mean(mixture.sample(40_000, 0)[1][:, 0] > 50) == pytest.approx(0.7, abs=0.01)
