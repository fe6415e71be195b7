import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture
from test.mixture.particles import (
    IDENTITY,
    assert_same_covariance,
    in_chart,
    random_mixture,
    single,
)


def test_weights_count_the_determinant_unless_the_heuristic_is_asked_for():
    sharp, wide = 1e-4 * np.eye(6), np.diag([1e-4] * 5 + [1])
    prior = Mixture([1, 1], [IDENTITY] * 2, np.zeros((2, 6)), [sharp, wide])
    assert prior.fuse(single(sharp)).weights[0] == pytest.approx(0.986, abs=5e-4)
    assert prior.fuse(single(sharp), weighting="alpha_delta").weights[0] == pytest.approx(0.5)


def test_the_heuristic_weighs_by_the_angle_and_the_mahalanobis_distance():
    turned = Rotation.from_rotvec([0, 0, 0.2]).as_quat()
    means, covariance = np.outer([0, 0, 0.3], np.eye(6)[3]), 0.01 * np.eye(6)
    prior = Mixture([1, 1, 2], [IDENTITY, turned, IDENTITY], means, [covariance] * 3)
    weights = prior.fuse(single(covariance), weighting="alpha_delta").weights
    alpha = np.exp(-5 * np.arccos(np.cos(0.1) ** 2))
    deltas = np.exp(-0.5 * np.array([0, 0.1, 0.3]) ** 2 / 0.02)
    assert_allclose(weights / weights[0], [1, alpha, 2] * deltas, rtol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_result_and_its_evidence_make_up_the_product_of_the_densities(seed):
    rng = np.random.default_rng(seed)
    centre = Rotation.from_quat(rng.standard_normal(4)).as_quat()
    a, b = (random_mixture(rng, count, 0.01, around=centre) for count in (2, 3))
    fused, log_evidence = a.fuse_with_evidence(b)
    poses = fused.sample(500, rng)
    assert len(fused) == 6
    expected = a.log_pdf(*poses) + b.log_pdf(*poses)
    assert_allclose(fused.log_pdf(*poses) + log_evidence, expected, atol=0.05)


def test_wide_components_in_one_chart_multiply_exactly():
    rng = np.random.default_rng(0)
    means = np.zeros((3, 6))
    means[:, 3:] = rng.standard_normal((3, 3))
    covariances = [variance * np.eye(6) for variance in (0.01, 1.0, 0.3)]
    a, b = Mixture([1, 2], [IDENTITY] * 2, means[:2], covariances[:2]), single(covariances[2])
    fused, log_evidence = a.fuse_with_evidence(b)
    poses = fused.sample(100, rng)
    expected = a.log_pdf(*poses) + b.log_pdf(*poses)
    assert_allclose(fused.log_pdf(*poses) + log_evidence, expected, atol=1e-8)


def test_a_sharp_component_far_from_a_wide_one_agrees_with_weighted_particles():
    rng = np.random.default_rng(0)
    wide = single(0.5**2 * np.eye(6))
    turned = Rotation.from_rotvec([1.0, 0.7, -0.5]).as_quat()
    sharp = random_mixture(rng, 1, 0.01, around=turned)
    fused, log_evidence = wide.fuse_with_evidence(sharp)
    poses = sharp.sample(100_000, rng)
    weights, points = wide.pdf(*poses), in_chart(fused.tangent_points[0], *poses)
    assert log_evidence == pytest.approx(np.log(weights.mean()), abs=0.01)
    assert_allclose(np.average(points, axis=0, weights=weights), fused.means[0], atol=2e-4)
    assert_same_covariance(np.cov(points.T, aweights=weights), fused.covariances[0], 0.02)


@pytest.mark.parametrize("seed", range(5))
def test_negating_a_quaternion_changes_no_result(seed):
    rng = np.random.default_rng(seed)
    a, b = random_mixture(rng, 3, 0.2), random_mixture(rng, 2, 0.2)
    signs = np.array([[-1], [1], [-1]])
    negated = Mixture(a.weights, signs * a.tangent_points, a.means, a.covariances)
    for operation in (
        lambda m: m.fuse(b),
        lambda m: b.fuse(m, weighting="alpha_delta"),
        lambda m: m.compose(b),
        lambda m: m.inverse(),
        lambda m: m.reduce(1),
    ):
        expected = operation(a)
        poses = expected.sample(20, rng)
        assert_allclose(operation(negated).log_pdf(*poses), expected.log_pdf(*poses), atol=1e-6)


@pytest.mark.parametrize("variance", [1e-12, 1e-4, 1.0, 1e2])
@pytest.mark.parametrize("point", [[1, 0, 0, 0], [1, 1, 0, 1e-9], [1, 0, 0, 1]])
def test_contradicting_components_fuse_to_a_finite_result_with_lower_evidence(variance, point):
    one = single(variance * np.eye(6))
    fused, log_evidence = one.fuse_with_evidence(single(variance * np.eye(6), point=point))
    assert np.isfinite(fused.means).all() and fused.weights[0] == 1
    assert np.linalg.eigvalsh(fused.covariances).min() > 0
    assert -np.inf < log_evidence < one.fuse_with_evidence(one)[1]
