"""The distance criterion, its bound under approximation, and its link to the box criterion."""

import numpy as np
import pytest
from scipy.stats import norm

from mopg_ros._common import InputError
from mopg_ros.estimator import EstimatorSettings, best_grasp
from mopg_ros.mixture import Mixture, grasp_by_distance, lp_distance
from test.estimator.grasping.support import plain_model
from test.mixture.particles import IDENTITY, random_mixture, single

SIGMA = 0.003
SPREAD = SIGMA**2 * np.eye(6)
GRIPPER = single(SPREAD)


def shifted(sigmas):
    return single(SPREAD, [0, 0, 0, sigmas * SIGMA, 0, 0])


def with_stray_mode(weight):
    return Mixture([1 - weight, weight], [IDENTITY, [1, 0, 0, 0]], np.zeros((2, 6)), [SPREAD] * 2)


def test_the_verdict_turns_where_the_true_distance_meets_the_threshold():
    distance = 2 * (2 * norm.cdf(0.5) - 1)
    assert grasp_by_distance(GRIPPER, shifted(1), distance + 0.03, rng=0).feasible
    assert not grasp_by_distance(GRIPPER, shifted(1), distance - 0.03, rng=0).feasible


def test_at_the_threshold_a_share_epsilon_of_the_verdicts_is_feasible():
    distance = 2 * (2 * norm.cdf(0.5) - 1)
    verdicts = [
        grasp_by_distance(GRIPPER, shifted(1), distance, epsilon=0.2, n_samples=400, rng=seed)
        for seed in range(300)
    ]
    assert np.mean([verdict.feasible for verdict in verdicts]) == pytest.approx(0.2, abs=0.07)


def test_an_exact_distance_leaves_no_doubt():
    distance = lp_distance(GRIPPER, shifted(1)).value
    assert grasp_by_distance(GRIPPER, shifted(1), 1.001 * distance, p=2)[:2] == (True, 1)
    assert grasp_by_distance(GRIPPER, shifted(1), 0.999 * distance, p=2)[:2] == (False, 0)


def test_twice_the_dropped_mass_is_the_allowance_that_keeps_a_verdict_true():
    original = with_stray_mode(0.1)
    rest, dropped = original.drop(keep=1)
    assert lp_distance(GRIPPER, original, 1, rng=0).value == pytest.approx(2 * dropped, abs=0.01)
    assert grasp_by_distance(GRIPPER, rest, 0.18, rng=0).feasible
    for threshold, feasible in ((0.18, False), (0.22, True)):
        allowed = grasp_by_distance(GRIPPER, rest, threshold, approximation_error=2 * dropped)
        assert allowed.feasible == feasible
        assert grasp_by_distance(GRIPPER, original, threshold, rng=0).feasible == feasible


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_an_approximation_moves_the_distance_by_no_more_than_its_own_error(seed, p):
    rng = np.random.default_rng(seed)
    original = random_mixture(rng, 8, 0.02, around=IDENTITY)
    gripper, (rest, dropped) = original.reduce(1), original.drop(keep=6)
    before = grasp_by_distance(gripper, original, 1, p=p, rng=rng).distance
    for approximation in (original.reduce(4), rest):
        after = grasp_by_distance(gripper, approximation, 1, p=p, rng=rng).distance
        error = lp_distance(original, approximation, p, rng=rng)
        noise = 4 * np.linalg.norm([each.standard_error for each in (before, after, error)])
        assert abs(after.value - before.value) <= error.value + noise
    assert p != 1 or error.value <= 2 * dropped + 4 * error.standard_error


@pytest.mark.parametrize("target", [with_stray_mode(0.2), single(9 * SPREAD)])
def test_half_the_distance_bounds_what_the_box_criterion_loses(target):
    ideal, actual = (
        best_grasp(plain_model(), mixture, 1.0, 0.0, EstimatorSettings()).probability
        for mixture in (GRIPPER, target)
    )
    value, error = grasp_by_distance(GRIPPER, target, 1, rng=0).distance
    assert 0.1 < ideal - actual <= value / 2 + 2 * error


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gripper", Mixture.certain(IDENTITY, [0, 0, 0])),
        ("target", None),
        ("threshold", -1),
        ("threshold", np.nan),
        ("approximation_error", np.inf),
        ("epsilon", 0),
        ("p", 0),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=rf"^{name}\b"):
        grasp_by_distance(**{"gripper": GRIPPER, "target": GRIPPER, "threshold": 1, name: value})
