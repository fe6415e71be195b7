"""Fitting by the L2 distance."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from mopg_ros._common import InputError
from mopg_ros.mixture import Mixture, fit_l2, lp_distance
from mopg_ros.mixture._fit_l2 import SquaredDistance
from test.mixture.particles import IDENTITY, random_mixture, single


@pytest.mark.parametrize("deviation", [1e-3, 0.6])
def test_the_gradient_agrees_with_finite_differences(deviation):
    rng = np.random.default_rng(0)
    target = random_mixture(rng, 4, deviation, around=IDENTITY)
    cost = SquaredDistance(target, target.reduce(2), 500, rng).value_and_gradient
    step = rng.uniform(-0.2, 0.2, 56)
    slopes = [(cost(step + h)[0] - cost(step - h)[0]) / 2e-5 for h in 1e-5 * np.eye(56)]
    assert cost(step)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-6)


def test_one_component_finds_the_width_that_is_best_for_two_nested_ones():
    variances = np.array([1.0, 4.0])
    target = Mixture(
        [1, 1], [IDENTITY] * 2, np.zeros((2, 6)), 1e-6 * variances[:, None, None] * np.eye(6)
    )

    def cost(variance):
        overlaps = norm.pdf(0, 0, np.sqrt(variance + np.append(variances, variance))) ** 6
        return overlaps @ [-1, -1, 1]

    best = minimize_scalar(cost, bounds=(0.5, 4), method="bounded").x
    assert abs(best - variances.mean()) > 0.5, "matching moments must not pass"
    fitted = fit_l2(target, 1, rng=0).covariances[0] / 1e-6
    assert fitted == pytest.approx(best * np.eye(6), abs=0.06)


@pytest.mark.parametrize("deviation", [1e-6, 0.05, 0.5])
def test_the_fit_is_closer_than_the_merge_it_starts_from(deviation):
    target = random_mixture(np.random.default_rng(1), 8, deviation, around=IDENTITY)
    fitted = fit_l2(target, 3, n_samples=6000, rng=0)
    assert len(fitted) == 3
    assert (np.diff(fitted.weights) <= 0).all()
    after, before = (lp_distance(target, each, rng=1) for each in (fitted, target.reduce(3)))
    assert after.value < before.value - 4 * np.hypot(after.standard_error, before.standard_error)


@pytest.mark.parametrize("n_components", [1, 2, 5])
def test_what_can_be_matched_exactly_is(n_components):
    target = Mixture([1, 2], [IDENTITY] * 2, np.zeros((2, 6)), [0.01 * np.eye(6)] * 2)
    assert lp_distance(target, fit_l2(target, n_components, rng=0), 1, rng=0).value < 1e-5


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("target", [1]),
        ("target", single(np.zeros((6, 6)))),
        ("n_components", 0),
        ("n_samples", 3),
        ("max_rounds", 0),
        ("rng", -1),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=rf"^{name}\b"):
        fit_l2(**{"target": single(np.eye(6)), "n_components": 1, name: value})
