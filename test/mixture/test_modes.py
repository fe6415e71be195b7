import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture
from test.mixture.particles import IDENTITY, in_chart, random_mixture


def unit_components_along_x(weights, positions):
    count = len(weights)
    means = np.outer(positions, np.eye(6)[3])
    return Mixture(weights, [IDENTITY] * count, means, [np.eye(6)] * count)


def test_a_lone_component_peaks_at_its_mean_however_wide():
    mixture = random_mixture(np.random.default_rng(0), 1, 1.0)
    quaternions, translations, weights = mixture.modes()
    found = in_chart(mixture.tangent_points[0], quaternions, translations)
    assert_allclose(found, mixture.means, atol=1e-6)
    assert weights.tolist() == [1]


@pytest.mark.parametrize(("half_gap", "count"), [(0.5, 1), (0.99, 1), (1.01, 2), (5, 2)])
def test_equal_components_have_two_peaks_from_two_deviations_apart(half_gap, count):
    weights = unit_components_along_x([1, 1], [-half_gap, half_gap]).modes()[2]
    assert_allclose(weights, [1 / count] * count)


def test_a_mean_in_a_dip_or_without_weight_is_no_mode():
    translations = unit_components_along_x([1, 0.01, 1, 0], [-2, 0, 2, 50]).modes()[1]
    assert_allclose(np.sort(translations[:, 0]), [-2, 2], atol=0.01)


def test_the_highest_peak_comes_first_even_if_it_is_light():
    covariances = [0.01 * np.eye(6), 1e-4 * np.eye(6)]
    mixture = Mixture([9, 1], [IDENTITY, [1, 0, 0, 0]], np.zeros((2, 6)), covariances)
    quaternions, _, weights = mixture.modes()
    assert_allclose(np.abs(quaternions), [[1, 0, 0, 0], IDENTITY], atol=1e-6)
    assert_allclose(weights, [0.1, 0.9])


@pytest.mark.parametrize("seed", range(4))
def test_scipy_finds_nothing_higher_near_a_mode(seed):
    mixture = random_mixture(np.random.default_rng(seed), 5, 0.3, around=IDENTITY)
    quaternions, translations, weights = mixture.modes()
    assert weights.sum() == pytest.approx(1)

    def depth(pose):
        return -mixture.log_pdf(Rotation.from_rotvec(pose[:3]).as_quat(), pose[3:])

    for mode in np.hstack([Rotation.from_quat(quaternions).as_rotvec(), translations]):
        assert_allclose(minimize(depth, mode + 1e-3).x, mode, atol=1e-4)
