"""Mixtures to test, and oracles that know only SciPy and the definition of the density."""

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.stats import multivariate_normal

from mopg_ros.mixture import Mixture

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])


def single(covariance, mean=(0,) * 6, point=IDENTITY):
    return Mixture([1], [point], [mean], [covariance])


def random_mixture(rng, count, deviation, *, around=None, centred=False):
    """Correlated components, anywhere or within about a deviation of a rotation."""
    roots = deviation * (rng.standard_normal((count, 6, 6)) / 4 + 0.8 * np.eye(6))
    points = rng.standard_normal((count, 4))
    means = deviation * rng.standard_normal((count, 6))
    if around is None:
        means[:, 3:] = rng.uniform(-1, 1, (count, 3))
    else:
        points = around + deviation * points
    if centred:
        means[:, :3] = 0
    return Mixture(rng.uniform(0.2, 1, count), points, means, roots @ roots.transpose(0, 2, 1))


def in_chart(point, quaternions, translations):
    turns = (Rotation.from_quat(np.array(point)).inv() * Rotation.from_quat(quaternions)).as_quat()
    return np.hstack([turns[:, :3] / turns[:, 3:], translations])


def by_rejection(mean, covariance, count, rng):
    """Chart points of a component: Gaussian draws, each kept with the sphere's area factor."""
    points = multivariate_normal(mean, covariance).rvs(count, random_state=rng)
    return points[rng.random(count) < (1 + (points[:, :3] ** 2).sum(axis=1)) ** -2]


def assert_same_covariance(actual, expected, tolerance):
    """Entry by entry, relative to the two deviations."""
    deviations = np.sqrt(np.diag(expected))
    assert np.abs((actual - expected) / np.outer(deviations, deviations)).max() < tolerance


def assert_moments(points, mean, covariance, tolerance=0.03):
    assert np.abs((points.mean(axis=0) - mean) / np.sqrt(np.diag(covariance))).max() < tolerance
    assert_same_covariance(np.cov(points.T), covariance, tolerance)
