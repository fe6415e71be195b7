"""Every operation on the sharpest and widest components, and on ones that are a half turn apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, special_ortho_group

from mopg_ros.mixture import Mixture
from test.mixture.particles import IDENTITY, assert_same_covariance, single

HALF_TURN = np.array([1.0, 0, 0, 0])
AXES = special_ortho_group.rvs(6, random_state=0)
COVARIANCES = {
    "1e-12": 1e-12 * np.eye(6),
    "1e-4": 1e-4 * np.eye(6),
    "1e2": 1e2 * np.eye(6),
    "sharp rotation": np.diag([1e-12] * 3 + [1e2] * 3),
    "sharp translation": np.diag([1e2] * 3 + [1e-12] * 3),
    "free yaw": np.diag([1e-12, 1e-12, 1e2, 1e-12, 1e-12, 1e2]),
    "oblique": AXES @ np.diag(np.logspace(-12, 2, 6)) @ AXES.T,
}
each_covariance = pytest.mark.parametrize("one", COVARIANCES.values(), ids=list(COVARIANCES))


def assert_usable(mixture):
    """The constructor takes its arrays back, and its own samples have a density."""
    Mixture(mixture.weights, mixture.tangent_points, mixture.means, mixture.covariances)
    assert np.isfinite(mixture.log_pdf(*mixture.sample(20, 0))).all()


@each_covariance
@pytest.mark.parametrize("other", COVARIANCES.values(), ids=list(COVARIANCES))
@pytest.mark.parametrize("point", [IDENTITY, HALF_TURN], ids=["together", "half turn"])
def test_every_operation_gives_a_usable_result(one, other, point):
    a, b = single(one), single(other, [0, 0, 0, 0.1, 0.2, 0.3], point)
    both = Mixture([2, 1], [IDENTITY, point], [a.means[0], b.means[0]], [one, other])
    fused, log_evidence = a.fuse_with_evidence(b)
    assert np.isfinite(log_evidence)
    for result in (fused, a.fuse(b, weighting="alpha_delta"), a.compose(b), b.inverse()):
        assert_usable(result)
    for criterion in ("runnalls", "symmetric_kl", "salmond", "isd"):
        assert_usable(both.compose(both).reduce(2, criterion=criterion))
    assert_usable(both.merge(0, 1))
    assert_usable(Mixture.from_pose_covariance(*both.moments()))
    quaternions, translations, _ = both.modes()
    at_means = both.log_pdf(both.tangent_points, both.means[:, 3:])
    assert both.log_pdf(quaternions[0], translations[0]) >= at_means.max() - 1e-4


@each_covariance
def test_fusing_a_component_with_itself_halves_its_covariance(one):
    assert_same_covariance(single(one).fuse(single(one)).covariances[0], one / 2, 1e-4)


@pytest.mark.parametrize("variance", [1e-12, 1e-4, 1.0, 4.0])
def test_a_fit_recovers_the_density_of_sharp_and_wide_components(variance):
    truth = single(variance * np.eye(6), [0, 0, 0, 1, 2, 3], HALF_TURN)
    fitted, fresh = Mixture.fit(*truth.sample(5000, 0), 1, rng=0), truth.sample(5000, 1)
    assert np.mean(truth.log_pdf(*fresh) - fitted.log_pdf(*fresh)) < 0.05


@pytest.mark.parametrize("variance", [25.0, 1e2])
@pytest.mark.parametrize("seed", range(4))
def test_nearly_uniform_rotations_are_fitted_no_worse_than_by_the_uniform_density(variance, seed):
    quaternions, translations = single(variance * np.eye(6)).sample(2000, seed)
    fitted = Mixture.fit(quaternions, translations, 1, rng=0)
    gaussian = multivariate_normal(translations.mean(axis=0), np.cov(translations.T))
    uniform = gaussian.logpdf(translations).mean() - np.log(2 * np.pi**2)
    assert fitted.log_pdf(quaternions, translations).mean() > uniform


@pytest.mark.parametrize("criterion", ["runnalls", "symmetric_kl", "salmond", "isd"])
def test_modes_a_half_turn_apart_survive_fusion_and_reduction(criterion):
    mixture = Mixture([2, 1], [IDENTITY, HALF_TURN], np.zeros((2, 6)), [1e-4 * np.eye(6)] * 2)
    reduced = mixture.fuse(mixture).reduce(2, criterion=criterion)
    assert_allclose(reduced.weights, [0.8, 0.2])
    assert_allclose(np.abs(reduced.tangent_points), mixture.tangent_points, atol=1e-12)


def test_mixtures_that_contradict_each_other_fuse_to_their_nearest_pair_with_low_evidence():
    def at(*positions):
        means = np.outer(positions, np.eye(6)[3])
        return Mixture([1, 1], [IDENTITY] * 2, means, [1e-12 * np.eye(6)] * 2)

    fused, log_evidence = at(0, 1).fuse_with_evidence(at(1001, 2000))
    assert fused.weights.tolist() == [0, 0, 1, 0]
    assert fused.means[2, 3] == pytest.approx(501)
    assert log_evidence == pytest.approx(-(1000**2) / 4e-12)
    assert_usable(fused.reduce(2))


def test_a_fit_stays_positive_definite_when_samples_lie_next_to_a_half_turn():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        # Turns about one oblique axis: no spread across it, and chart points far out along it.
        half_angles = np.append(rng.normal(0, 0.01, 300), [np.pi / 2 - 1e-5, 1e-5 - np.pi / 2])
        half_angles = np.append(half_angles, -half_angles)
        axis = special_ortho_group.rvs(3, random_state=rng)[0]
        quaternions = np.column_stack([np.outer(np.sin(half_angles), axis), np.cos(half_angles)])
        assert_usable(Mixture.fit(quaternions, np.zeros((604, 3)), 1, rng=0))
