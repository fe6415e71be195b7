import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from mopg_ros._common import InputError
from mopg_ros.estimator.grasping._choice import best_grasp
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.mixture import Mixture
from mopg_ros.values import DEFAULT_TOLERANCE, Grasp, Symmetries
from test.estimator.grasping.support import VIEWS, modes, plain_model

SETTINGS = EstimatorSettings(gripper_position_error=0.0, gripper_rotation_error=0.0)
HALF_TURN = Symmetries([np.diag([-1.0, -1, 1, 1])])
FLIPPED = [[0, 0, 0], [0, 0, 180]]


def choose(mixture, existence=1.0, dropped=0.0, settings=SETTINGS, **extras):
    return best_grasp(plain_model(**extras), mixture, existence, dropped, settings)


def test_the_default_grasp_sits_at_the_centre_with_the_models_axes():
    grasp = choose(modes([1], [[90, 0, 0]], [[1, 2, 3]]))
    assert (grasp.feasible, grasp.reason, grasp.detail, grasp.look_from) == (True, "", "", None)
    assert_allclose(grasp.position, [1, 1.95, 3])
    assert_allclose(Rotation.from_quat(grasp.orientation).as_rotvec(degrees=True), [90, 0, 0])
    assert_allclose(grasp.tolerance, [0.015] * 3 + [np.radians(10)] * 3)


def test_existence_and_dropped_mass_count_against_the_allowed_failures():
    grasp = choose(modes([1]), existence=0.99, dropped=0.02)
    assert grasp.feasible and grasp.probability == pytest.approx(0.99 * 0.98)
    strict = EstimatorSettings(failure_probability=0.01)
    assert choose(modes([1]), 0.98, settings=strict).reason == "unconfirmed"
    assert choose(modes([1]), dropped=0.02, settings=strict).reason == "ambiguous"


def test_the_command_lies_between_modes_that_one_box_can_hold():
    grasp = choose(modes([0.9, 0.1], [[0, 0, 0], [0, 0, 16]], [[0, 0, 0], [0.022, 0, 0]]))
    assert grasp.probability > 0.999
    assert 0.007 < grasp.position[0] < 0.015


def test_two_light_neighbours_beat_one_heavy_mode():
    grasp = choose(modes([0.4, 0.3, 0.3], positions=[[0, 0, 0], [0.2, 0, 0], [0.22, 0, 0]]))
    assert grasp.probability == pytest.approx(0.6, abs=1e-4)
    assert grasp.position[0] == pytest.approx(0.21, abs=0.004)


def test_the_command_is_as_good_as_the_best_of_a_fine_scan():
    weights, places = np.array([0.5, 0.3, 0.2]), np.array([0, 0.012, 0.025])
    gaps = np.linspace(0, 0.025, 500)[:, None] - places
    scan = (norm.cdf(gaps + 0.015, scale=0.004) - norm.cdf(gaps - 0.015, scale=0.004)) @ weights
    grasp = choose(modes(weights, positions=np.outer(places, [1, 0, 0]), mm=np.array([4, 1, 1])))
    assert grasp.probability == pytest.approx(scan.max(), abs=0.003)


def test_modes_far_apart_are_not_averaged():
    grasp = choose(modes([0.3, 0.7], FLIPPED))
    assert (grasp.feasible, grasp.reason) == (False, "ambiguous") and "30%" in grasp.detail
    assert grasp.probability == pytest.approx(0.7)
    assert abs(grasp.orientation[2]) == pytest.approx(1)


def test_the_grasp_that_tolerates_the_uncertainty_is_reported():
    pinch = Grasp("pinch", [0, 0, 0.1])
    slide = Grasp("slide", [0, 0, 0.1], tolerance=[np.inf, *DEFAULT_TOLERANCE[1:]])
    grasp = choose(modes([1], mm=np.array([20, 1, 1])), grasps=(pinch, slide))
    assert (grasp.name, grasp.feasible) == ("slide", True)
    assert choose(modes([1]), grasps=(pinch, slide)).name == "pinch"


@pytest.mark.parametrize("free", [(5,), (3, 5), (3, 4, 5)])
def test_a_flip_about_a_free_axis_does_no_harm(free):
    tolerance = np.array(DEFAULT_TOLERANCE)
    tolerance[list(free)] = np.inf
    grasp = Grasp("top", [0, 0, 0.1], tolerance=tolerance)
    # With two axes free, an exact half turn about one leaves the turn about the third undefined.
    turn = 180 if len(free) != 2 else 150
    assert choose(modes([0.5, 0.5], [[0, 0, 0], [0, 0, turn]]), grasps=(grasp,)).feasible


@pytest.mark.parametrize("free", [(3,), (3, 4)])
def test_a_flip_about_a_limited_axis_is_ambiguous(free):
    tolerance = np.array(DEFAULT_TOLERANCE)
    tolerance[list(free)] = np.inf
    grasp = choose(
        modes([0.6, 0.4], FLIPPED), grasps=(Grasp("top", [0, 0, 0], tolerance=tolerance),)
    )
    assert grasp.reason == "ambiguous" and grasp.probability == pytest.approx(0.6)


def test_a_symmetry_helps_only_the_grasp_that_it_leaves_in_place():
    flips = modes([0.5, 0.5], FLIPPED)
    assert choose(flips, symmetries=HALF_TURN).probability == pytest.approx(1)
    side = choose(flips, symmetries=HALF_TURN, grasps=(Grasp("side", [0.05, 0, 0.05]),))
    assert side.reason == "ambiguous" and side.probability == pytest.approx(0.5)


def test_a_symmetry_may_turn_about_a_point_other_than_the_origin():
    upside_down = np.diag([1.0, -1, -1, 1])
    upside_down[2, 3] = 0.1
    mixture = modes([0.5, 0.5], [[0, 0, 0], [180, 0, 0]], [[0, 0, 0], [0, 0, 0.1]])
    assert choose(mixture, symmetries=Symmetries([upside_down])).feasible


def test_a_revolution_forgives_its_own_axis_and_no_other():
    can = Symmetries(continuous=[[[0, 0, 1], [0, 0, 0]]])
    near_the_axis = Grasp("top", [0.002, 0, 0.1], tolerance=[0.001] * 3 + [0.1] * 3)
    spun = modes([1, 1, 1], [[0, 0, 0], [0, 0, 75], [0, 0, 180]], mm=0.1, deg=0.05)
    assert choose(spun, symmetries=can, grasps=(near_the_axis,)).probability == pytest.approx(1)
    assert not choose(modes([1, 1], [[0, 0, 0], [40, 0, 0]]), symmetries=can).feasible


def test_a_ball_may_lie_any_way_round():
    ball = Symmetries(continuous=[[axis, [0, 0, 0]] for axis in np.eye(3)[:2]])
    tumbled = modes([1, 1], [[0, 0, 0], [40, 100, 70]], deg=20)
    assert choose(tumbled, symmetries=ball, grasps=(Grasp("round", [0, 0, 0]),)).feasible


def test_an_uncertain_position_is_named_and_looked_at_from_across_on_a_printed_side():
    mixture = modes([1], [[0, 0, 90]], mm=np.array([1, 12, 1]))
    grasp = choose(mixture, views=VIEWS[VIEWS[:, 1] > 0.5])
    assert grasp.reason == "uncertain"
    assert "position along the grasp's x axis" in grasp.detail
    assert "12.0 mm" in grasp.detail and "±15.0 mm" in grasp.detail
    assert np.linalg.norm(grasp.look_from) == pytest.approx(1)
    assert grasp.look_from[0] < -0.8 and abs(grasp.look_from[1]) < 0.25


def test_an_uncertain_rotation_is_named_and_looked_at_along_its_axis():
    grasp = choose(modes([1], deg=np.array([0.2, 0.2, 9])))
    assert "rotation about the grasp's z axis" in grasp.detail and "9.0°" in grasp.detail
    assert abs(grasp.look_from[2]) > 0.9


def test_an_ambiguity_is_looked_at_from_the_side_with_distinct_print():
    mixture = modes([0.6, 0.4], [[0, 0, 90], [0, 0, -90]])
    assert choose(mixture, distinct=VIEWS[:, 0] > 0.8).look_from[1] > 0.9


def test_a_certain_pose_needs_no_more_arguments_and_bad_probabilities_are_named():
    model, certain = plain_model(), Mixture.certain([0, 0, 0, 1], [0.1, 0, 0])
    assert best_grasp(model, certain).probability == pytest.approx(1)
    for existence, dropped in ((1.5, 0), (1, -0.1), (np.nan, 0)):
        with pytest.raises(InputError, match="existence and dropped"):
            best_grasp(model, certain, existence, dropped)
