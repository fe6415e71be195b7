"""Distances, against quadrature, rejection sampling and the formulas for flat Gaussians."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import mahalanobis as flat_mahalanobis
from scipy.spatial.transform import Rotation
from scipy.stats import multivariate_normal, norm

from mopg_ros._common import InputError
from mopg_ros.mixture import Mixture, kl_divergence, lp_distance, mahalanobis, symmetric_kl
from test.mixture.particles import IDENTITY, by_rejection, in_chart, random_mixture, single

SAMPLED = [kl_divergence, symmetric_kl, lp_distance]
TILTED = Rotation.from_rotvec([0.3, -0.2, 0.1]).as_quat()


def in_one_chart(rng, count, deviation):
    made = random_mixture(rng, count, deviation, around=IDENTITY)
    return Mixture(made.weights, [TILTED] * count, made.means, made.covariances)


def with_idle_component(mixture):
    """The same density, for which no closed form is seen."""
    parts = mixture.means, mixture.covariances
    return Mixture(
        [*mixture.weights, 0],
        [*mixture.tangent_points, [1, 0, 0, 0]],
        *([*part, part[0]] for part in parts),
    )


def assert_agrees(distance, expected, most_error=0.03):
    assert 0 < distance.standard_error < most_error * expected
    assert abs(distance.value - expected) < 4 * distance.standard_error


@pytest.mark.parametrize("p", [1, 1.5, 2, 4])
def test_lp_of_two_humps_against_one_agrees_with_quadrature(p):
    covariance, shift = 1e-6 * np.eye(6), np.array([0, 0, 0, 2e-3, 0, 0])
    a = Mixture([0.3, 0.7], [TILTED] * 2, [shift, -shift], [covariance] * 2)
    b = with_idle_component(single(covariance, point=TILTED))
    along = quad(
        lambda x: abs(0.3 * norm.pdf(x, 2) + 0.7 * norm.pdf(x, -2) - norm.pdf(x)) ** p, -12, 12
    )[0]
    across = quad(lambda x: norm.pdf(x) ** p, -12, 12)[0] ** 5
    # Both q and -q carry half of the density.
    expected = (along * across * (0.5 / 1e-3**6) ** (p - 1)) ** (1 / p)
    assert_agrees(lp_distance(a, b, p, rng=0), expected)


def test_kl_between_sharp_components_in_different_charts_is_that_of_flat_gaussians():
    turned = Rotation.from_rotvec([2e-3, 0, 0]).as_quat()
    a, b = single(1e-6 * np.eye(6)), single(4e-6 * np.eye(6), point=turned)
    forth = 0.5 * (6 / 4 + 1 / 4 - 6 + 6 * np.log(4))
    back = 0.5 * (6 * 4 + 1 - 6 - 6 * np.log(4))
    assert_agrees(kl_divergence(a, b, rng=0), forth)
    assert_agrees(kl_divergence(b, a, rng=0), back)
    assert_agrees(symmetric_kl(a, b, rng=0), forth + back)


def test_exact_kl_of_wide_components_agrees_with_rejection_sampling():
    rng = np.random.default_rng(1)
    a, b = in_one_chart(rng, 1, 0.5), in_one_chart(rng, 1, 0.6)
    laws = [(each.means[0], each.covariances[0]) for each in (a, b)]
    points, others = (by_rejection(*law, 400_000, rng) for law in laws)
    log_a, log_b = (multivariate_normal(*law).logpdf(points) for law in laws)
    expected = np.mean(log_a - log_b) + np.log(len(others) / len(points))
    assert kl_divergence(a, b) == (pytest.approx(expected, rel=0.01), 0)


@pytest.mark.parametrize("deviation", [1e-6, 0.05, 0.5, 10])
@pytest.mark.parametrize("distance", SAMPLED)
def test_closed_forms_agree_with_sampling_at_any_width(distance, deviation):
    rng = np.random.default_rng(2)
    a, b = (in_one_chart(rng, 3 if distance is lp_distance else 1, deviation) for _ in "ab")
    exact = distance(a, b)
    assert exact.standard_error == 0
    assert_agrees(distance(with_idle_component(a), b, rng=rng), exact.value, 0.1)


@pytest.mark.parametrize("distance", SAMPLED)
def test_the_standard_error_is_the_scatter_between_seeds(distance):
    rng = np.random.default_rng(3)
    a, b = (random_mixture(rng, 3, 0.05, around=TILTED) for _ in "ab")
    values, errors = np.transpose([distance(a, b, n_samples=1000, rng=rng) for _ in range(150)])
    assert values.std() == pytest.approx(errors.mean(), rel=0.2)


@pytest.mark.parametrize("distance", SAMPLED)
def test_a_mixture_is_at_no_distance_from_itself_with_negated_quaternions(distance):
    a = random_mixture(np.random.default_rng(4), 3, 0.3)
    b = Mixture(a.weights, -a.tangent_points, a.means, a.covariances)
    assert distance(a, b, rng=0).value == pytest.approx(0, abs=1e-12)


def test_sharp_mixtures_a_half_turn_apart_have_finite_distances():
    a, b = single(1e-12 * np.eye(6)), single(1e-12 * np.eye(6), point=[1, 0, 0, 0])
    assert lp_distance(a, b, 1, rng=0).value == pytest.approx(2)
    for result in (lp_distance(a, b, 10, rng=0), symmetric_kl(a, b, rng=0), mahalanobis(a, b)):
        assert np.isfinite(result).all()
        assert np.max(result) > 1e5


def test_mahalanobis_from_a_pose_is_measured_in_each_components_own_chart():
    a = random_mixture(np.random.default_rng(5), 4, 0.2, around=IDENTITY)
    expected = [
        flat_mahalanobis(in_chart(point, [TILTED], [[1, 0, 0]])[0], mean, np.linalg.inv(spread))
        for point, mean, spread in zip(a.tangent_points, a.means, a.covariances, strict=True)
    ]
    assert mahalanobis(a, Mixture.certain(TILTED, [1, 0, 0]))[:, 0] == pytest.approx(expected)


def test_mahalanobis_between_sharp_components_adds_their_covariances():
    rng = np.random.default_rng(6)
    a, b = in_one_chart(rng, 2, 1e-4), in_one_chart(rng, 3, 1e-4)
    for (i, j), distance in np.ndenumerate(mahalanobis(a, b)):
        inverse = np.linalg.inv(a.covariances[i] + b.covariances[j])
        assert distance == pytest.approx(flat_mahalanobis(a.means[i], b.means[j], inverse), 1e-3)


@pytest.mark.parametrize("distance", SAMPLED)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("a", np.eye(6)),
        ("b", None),
        ("b", Mixture.certain(IDENTITY, [0, 0, 0])),
        ("n_samples", 1),
        ("n_samples", 1e4),
        ("n_samples", 10**12),
        ("rng", "seed"),
    ],
)
def test_a_bad_argument_is_named(distance, name, value):
    with pytest.raises(InputError, match=rf"^{name}\b"):
        distance(**{"a": single(np.eye(6)), "b": single(np.eye(6)), name: value})


@pytest.mark.parametrize("p", [0.5, 11, np.inf, np.nan, "2"])
def test_a_bad_power_is_named(p):
    with pytest.raises(InputError, match="^p must"):
        lp_distance(single(np.eye(6)), single(np.eye(6)), p)


def test_two_certain_poses_have_no_mahalanobis_distance():
    with pytest.raises(InputError, match="^b is certain"):
        mahalanobis(Mixture.certain(IDENTITY, [0, 0, 0]), Mixture.certain(TILTED, [0, 0, 0]))
