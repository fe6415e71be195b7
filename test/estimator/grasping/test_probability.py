import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from mopg_ros.estimator.grasping._choice import best_grasp
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.mixture import Mixture
from mopg_ros.values import DEFAULT_TOLERANCE, Grasp, Symmetries
from test.estimator.grasping.support import modes, plain_model, random_case, sampled_success

SETTINGS = EstimatorSettings(gripper_position_error=0.0, gripper_rotation_error=0.0)
SHAKY = EstimatorSettings(gripper_position_error=0.003, gripper_rotation_error=2.0)
AT_THE_ORIGIN = Grasp("origin", [0, 0, 0])


def judged(grasp, mixture, settings=SETTINGS, **extras):
    return best_grasp(plain_model(grasps=(grasp,), **extras), mixture, 1.0, 0.0, settings)


@pytest.mark.parametrize("free", [(), (1,), (5,), (3, 5), (0, 3, 4, 5)])
@pytest.mark.parametrize(("size", "settings"), [(0.3, SETTINGS), (0.4, SHAKY), (0.8, SETTINGS)])
def test_the_probability_agrees_with_brute_force(free, size, settings):
    mixture, grasp = random_case(np.random.default_rng([int(10 * size), *free]), size, free)
    estimate = judged(grasp, mixture, settings)
    expected = sampled_success(mixture, grasp, estimate, settings, 60_000)
    assert estimate.probability == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("deg", [30, 100, 600])
def test_a_wide_rotation_about_a_free_axis_swings_the_grasp_round_as_sampling_says(deg):
    grasp = Grasp("side", [0.02, 0, 0.05], tolerance=[*DEFAULT_TOLERANCE[:5], np.inf])
    mixture = modes([1], mm=2, deg=np.array([4, 4, deg]))
    estimate = judged(grasp, mixture)
    expected = sampled_success(mixture, grasp, estimate, SETTINGS, 60_000)
    assert 0.1 < expected < 0.9
    assert estimate.probability == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("failure", [0.05, 0.01, 0.001, 0.0001])
@pytest.mark.parametrize("axes", [1, 3])
def test_rare_failures_match_the_normal_tail(failure, axes):
    mm = np.full(3, 0.1)
    mm[:axes] = 15 / norm.isf((1 - (1 - failure) ** (1 / axes)) / 2)
    estimate = judged(AT_THE_ORIGIN, modes([1], mm=mm))
    assert 1 - estimate.probability == pytest.approx(failure, rel=0.05)


def test_axes_that_fail_together_are_counted_once():
    covariance = 1e-10 * np.eye(6)
    covariance[:3, :3] += (0.015 / norm.isf(0.0005)) ** 2
    mixture = Mixture.from_pose_covariances([1], [[0, 0, 0, 1]], [[0, 0, 0]], [covariance])
    assert 1 - judged(AT_THE_ORIGIN, mixture).probability == pytest.approx(0.001, rel=0.05)


def test_rare_failures_at_the_end_of_a_lever_agree_with_brute_force():
    grasp, mixture = Grasp("tip", [0.02, 0.03, 0.1]), modes([1], mm=1, deg=np.array([2, 2.4, 3]))
    estimate = judged(grasp, mixture)
    expected = 1 - sampled_success(mixture, grasp, estimate, SETTINGS, 500_000)
    assert 0.001 < expected < 0.005
    assert 1 - estimate.probability == pytest.approx(expected, rel=0.1)


def test_a_failure_of_second_order_is_not_missed():
    grasp = Grasp("tip", [0, 0, 0.2], tolerance=[np.inf, np.inf, 0.002] + [np.inf] * 3)
    mixture = modes([1], mm=0.1, deg=4)
    estimate = judged(grasp, mixture)
    expected = sampled_success(mixture, grasp, estimate, SETTINGS, 60_000)
    assert expected < 0.9
    assert estimate.probability == pytest.approx(expected, abs=0.01)


def test_the_gripper_alone_can_fail_a_certain_pose():
    certain = Mixture.certain([0, 0, 0, 1], [0, 0, 0])
    assert judged(AT_THE_ORIGIN, certain).probability == 1
    estimate = judged(AT_THE_ORIGIN, certain, EstimatorSettings(gripper_position_error=0.0075))
    assert estimate.probability == pytest.approx((1 - 2 * norm.sf(2)) ** 3, abs=0.005)


def test_a_draw_may_succeed_as_any_of_its_symmetric_twins():
    twins = [Rotation.from_euler("z", angle, degrees=True) for angle in range(30, 360, 30)]
    motions = np.tile(np.eye(4), (len(twins), 1, 1))
    motions[:, :3, :3] = [twin.as_matrix() for twin in twins]
    grasp = Grasp("top", [0, 0, 0.1], Rotation.from_rotvec([0.3, 0.2, 1]).as_quat())
    mixture = modes([1], mm=1, deg=np.array([2, 2, 40]))
    estimate = judged(grasp, mixture, symmetries=Symmetries(motions))
    expected = sampled_success(mixture, grasp, estimate, SETTINGS, 40_000, twins=twins)
    assert expected > 0.5
    assert estimate.probability == pytest.approx(expected, abs=0.01)


def test_a_revolution_about_an_axis_oblique_to_the_grasp_agrees_with_brute_force():
    axis = np.array([0.0, 0.0, 1.0])
    grasp = Grasp("top", [0, 0, 0.05], Rotation.from_rotvec([0.7, 0.2, 1]).as_quat())
    mixture = modes([1], mm=2, deg=np.array([7, 7, 80]))
    estimate = judged(grasp, mixture, symmetries=Symmetries(continuous=[[axis, [0, 0, 0]]]))
    expected = sampled_success(mixture, grasp, estimate, SETTINGS, 60_000, revolution=axis)
    assert 0.5 < expected < 0.95
    assert estimate.probability == pytest.approx(expected, abs=0.01)


def test_the_probability_repeats_exactly_and_falls_steadily_as_the_belief_widens():
    def sweep():
        widths = np.linspace(4, 8, 41)
        return [judged(AT_THE_ORIGIN, modes([1], mm=mm, deg=2)).probability for mm in widths]

    probabilities = sweep()
    assert probabilities == sweep()
    assert (np.diff(probabilities) < 0).all()
