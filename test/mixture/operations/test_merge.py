import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import centred
from mopg_ros.mixture.operations.merge import merge_alike
from mopg_ros.mixture.operations.merge_costs import isd_cost, pool_pair
from test.mixture.particles import IDENTITY, assert_moments, in_chart, random_mixture


def along_x(weights, positions, variances):
    """Components that differ in the x of their translation alone."""
    means = np.zeros((len(weights), 6))
    means[:, 3] = positions
    covariances = [np.diag([1e-6] * 3 + [variance, 1, 1]) for variance in variances]
    return Mixture(weights, [IDENTITY] * len(weights), means, covariances)


def test_the_spread_term_of_a_merge_divides_by_the_squared_weight():
    merged = along_x([0.1, 0.1, 0.8], [-1, 1, 50], [1, 1, 1]).merge(0, 1)
    assert_allclose(merged.weights, [0.2, 0.8])
    assert merged.means[0, 3] == pytest.approx(0)
    assert merged.covariances[0, 3, 3] == pytest.approx(2)


def runnalls(shares, variances, gaps, merged, _overall):
    return 0.5 * shares @ np.log(merged / variances)


def symmetric_kl(shares, variances, gaps, merged, _overall):
    return 0.5 * shares @ ((variances + gaps**2) / merged + (merged + gaps**2) / variances - 2)


def salmond(shares, _variances, gaps, _merged, overall):
    return shares @ gaps**2 / overall


def isd(shares, variances, gaps, merged, _overall):
    x = np.linspace(-30, 30, 3001)
    pair = norm.pdf(x[:, None], gaps, np.sqrt(variances)) @ shares
    return np.sum((pair - shares.sum() * norm.pdf(x, 0, np.sqrt(merged))) ** 2)


@pytest.mark.parametrize("cost", [runnalls, symmetric_kl, salmond, isd])
@pytest.mark.parametrize("seed", range(10))
def test_the_pair_with_the_least_cost_is_merged(cost, seed):
    rng = np.random.default_rng(seed)
    weights, positions = rng.dirichlet(np.ones(6)), rng.normal(0, 3, 6)
    variances = rng.uniform(0.2, 3, 6)
    overall = weights @ (variances + (positions - weights @ positions) ** 2)
    outcomes = []
    for pair in np.transpose(np.triu_indices(6, 1)):
        mean = np.average(positions[pair], weights=weights[pair])
        gaps = positions[pair] - mean
        merged = np.average(variances[pair] + gaps**2, weights=weights[pair])
        left = sorted([mean, *np.delete(positions, pair)])
        outcomes.append((cost(weights[pair], variances[pair], gaps, merged, overall), left))
    reduced = along_x(weights, positions, variances).reduce(5, criterion=cost.__name__)
    assert_allclose(np.sort(reduced.means[:, 3]), min(outcomes)[1], atol=1e-9)


@pytest.mark.parametrize("criterion", ["runnalls", "symmetric_kl", "salmond", "isd"])
@pytest.mark.parametrize("seed", range(5))
def test_a_rigid_motion_does_not_change_which_components_merge(criterion, seed):
    rng = np.random.default_rng(seed)
    mixture = random_mixture(rng, 8, 0.05, around=IDENTITY, centred=True)
    moved = Mixture.certain(rng.standard_normal(4), rng.standard_normal(3)).compose(mixture)
    assert_allclose(*(m.reduce(3, criterion=criterion).weights for m in (mixture, moved)))


@pytest.mark.parametrize(("deviation", "merged_weight"), [(1.0, 0.6), (1e-3, 0.55)])
def test_salmond_measures_each_axis_against_the_spread_of_the_whole(deviation, merged_weight):
    # The second is 0.1 m from the first, the third 0.02 rad, and the fourth far along that turn.
    points = Rotation.from_rotvec(np.outer([0, 0, 0.02, 1], [0, 0, 1])).as_quat()
    means = np.outer([0, 0.1, 0, 0], np.eye(6)[3])
    covariances = [np.diag([1e-6] * 3 + [(10 * deviation) ** 2] * 3)] * 4
    mixture = Mixture([0.4, 0.2, 0.15, 0.25], points, means, covariances)
    assert mixture.reduce(3, criterion="salmond").weights[0] == pytest.approx(merged_weight)


@pytest.mark.parametrize("seed", range(3))
def test_the_integral_squared_difference_is_that_of_the_densities_on_the_sphere(seed):
    pair = random_mixture(np.random.default_rng(seed), 2, 0.02, around=IDENTITY, centred=True)
    scratch, share = tuple(np.empty((3, 6, 6))), pair.weights[1]
    gap = pool_pair(pair.arrays, 0, 1, share, scratch)[1]
    merged = pair.merge(0, 1)
    halves = zip(pair.sample(50_000, 0), merged.sample(50_000, 1), strict=True)
    poses = [np.vstack(part) for part in halves]
    before, after = pair.pdf(*poses), merged.pdf(*poses)
    expected = np.mean(2 * (before - after) ** 2 / (before + after))
    assert isd_cost(share, gap, scratch) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("variance", [1e-6, 1e2])
def test_two_equal_components_cost_nothing_under_the_weighted_runnalls_bound(variance):
    mixture = along_x([0.45, 0.45, 0.05, 0.05], [0, 0, 9, 9.001], [variance, variance, 1, 1])
    reduced = mixture.reduce(3)
    assert_allclose(reduced.weights, [0.9, 0.05, 0.05])
    assert reduced.covariances[0, 3, 3] == pytest.approx(variance)


@pytest.mark.parametrize("seed", range(4))
def test_reducing_at_once_equals_reducing_step_by_step(seed):
    stepwise = mixture = random_mixture(np.random.default_rng(seed), 12, 0.03, around=IDENTITY)
    for count in range(11, 2, -1):
        stepwise = stepwise.reduce(count)
    assert_allclose(mixture.reduce(3).weights, stepwise.weights)
    assert_allclose(mixture.reduce(3).covariances, stepwise.covariances, atol=1e-9)


@pytest.mark.parametrize(("deviation", "apart"), [(0.02, 0.02), (0.35, 0.05)])
def test_a_merge_keeps_the_moments_of_the_samples(deviation, apart):
    rng = np.random.default_rng(0)
    places = random_mixture(rng, 3, apart, around=IDENTITY, centred=True)
    covariances = random_mixture(rng, 3, deviation).covariances
    mixture = Mixture(places.weights, places.tangent_points, places.means, covariances)
    merged = mixture.reduce(1)
    before, after = (
        in_chart(merged.tangent_points[0], *m.sample(100_000, rng)) for m in (mixture, merged)
    )
    assert_moments(after, before.mean(axis=0), np.cov(before.T))


def test_dropping_changes_a_probability_by_the_dropped_weight_at_most_and_at_worst():
    mixture = along_x([0.06, 0.6, 0.04, 0.3], [0, 100, 200, 300], [1] * 4)
    rest, dropped = mixture.drop(0.12)
    assert dropped == pytest.approx(0.1)
    assert_allclose(rest.means[:, 3], [100, 300])
    before, after = (
        np.histogram(m.sample(100_000, 0)[1][:, 0], 4, (-50, 350))[0] / 1e5 for m in (mixture, rest)
    )
    total_variation = np.abs(before - after).sum() / 2
    assert total_variation == pytest.approx(dropped, abs=0.004)


def test_dropping_keeps_the_heaviest_and_no_more_than_asked():
    mixture = along_x([0.1, 0.6, 0.3], [0, 1, 2], [1] * 3)
    assert_allclose(mixture.drop(1.0)[0].means[:, 3], [1])
    assert mixture.drop(keep=2)[1] == pytest.approx(0.1)
    assert mixture.drop()[1] == 0


def test_alike_components_merge_with_their_moments_and_a_light_rival_stays():
    mixture = along_x([0.6, 0.3, 1e-6, 0.1], [0, 0.5, 4, 0], [1, 1, 1, 1])
    weights, arrays = mixture.weights.copy(), centred(mixture.arrays)
    merge_alike(weights, arrays, np.array([0, 0, 0, 1]), 0.11)
    assert_allclose(weights, [0.9, 0, 1e-6, 0.1], rtol=1e-5)
    assert arrays[1][0, 3] == pytest.approx(0.5 / 3)
    assert arrays[2][0, 3, 3] == pytest.approx(1 + 0.25 * 2 / 9)
