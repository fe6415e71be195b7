"""Expectation maximisation on weighted pose samples."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.chart_points import from_chart
from mopg_ros.geometry.linalg import cholesky, cholesky_solve
from mopg_ros.geometry.vectors import put, quaternion_at, vector_at
from mopg_ros.mixture._pose_moments import average_rotation
from mopg_ros.mixture._samples import VARIANCE_FLOOR, Samples, cluster, flat_features, thinned
from mopg_ros.mixture.operations.area import normalizers
from mopg_ros.mixture.operations.components import Components, empty_components
from mopg_ros.mixture.operations.density import (
    Terms,
    density_terms,
    offset_from_mean,
    responsibilities,
)
from mopg_ros.mixture.operations.moments import from_moments
from mopg_ros.mixture.operations.six_by_six import padded

# Weights, components and the mean log likelihood.
Fit = tuple[Array, Components, float]

# Several starts compete in short runs on a subset, and the likeliest goes on.
_STARTS = 5
_TRIAL_SAMPLES = 2000
_TRIAL_ITERATIONS = 10
# With fewer samples a covariance is singular, and its likelihood would beat any honest fit.
_FEWEST_SAMPLES = 7.0
# A weight, a mean and a covariance.
_PARAMETERS = 1 + 6 + 21
# One poor local optimum must not end the search for the number of components.
_PATIENCE = 2


def fit_by_bic(
    samples: Samples, count: int, rng: np.random.Generator, max_iterations: int, tolerance: float
) -> Fit:
    """Add up to count components, while the Bayesian information criterion says that it pays."""
    effective_size = 1.0 / (samples[0] @ samples[0])
    price = 0.5 * _PARAMETERS * math.log(effective_size) / effective_size
    fits: list[Fit] = []
    for tried in range(1, count + 1):
        fits.append(fit_components(samples, tried, rng, max_iterations, tolerance))
        best = int(np.argmax([likelihood - price * len(shares) for shares, _, likelihood in fits]))
        if len(fits) - 1 - best >= _PATIENCE:
            break
    return fits[best]


def fit_components(
    samples: Samples, count: int, rng: np.random.Generator, max_iterations: int, tolerance: float
) -> Fit:
    subset = thinned(samples, max(_TRIAL_SAMPLES, 50 * count), rng)
    features = flat_features(subset)
    starts = (
        _from_clusters(subset, cluster(features, subset[0], count, rng))
        for _ in range(_STARTS if count > 1 else 1)
    )
    trials = (_iterate(subset, *start, _TRIAL_ITERATIONS, tolerance) for start in starts)
    weights, components, _ = max(trials, key=lambda trial: trial[2])
    return _iterate(samples, weights, components, max_iterations, tolerance)


def _from_clusters(samples: Samples, labels: Array) -> tuple[Array, Components]:
    """One component for each cluster, in the chart at the cluster's average rotation."""
    clusters = np.unique(labels)
    points, means, covariances = empty_components(len(clusters))
    tallies = []
    for k, label in enumerate(clusters):
        weights, quaternions, translations = (part[labels == label] for part in samples)
        points[k] = average_rotation(weights, quaternions)
        means[k, 3:] = weights @ translations / weights.sum()
        # A lone component is responsible for every sample, whatever its density.
        lone = points[k : k + 1], means[k : k + 1], np.zeros((1, 6, 6)), np.zeros(1)
        tallies.append(_expect((weights, quaternions, translations), lone)[:2])
    moments, squared_weights = (np.concatenate(part) for part in zip(*tallies, strict=True))
    return _update((points, means, covariances), moments, squared_weights)


def _iterate(
    samples: Samples, weights: Array, components: Components, iterations: int, tolerance: float
) -> Fit:
    """The likelihood is the one before the last update."""
    previous = -math.inf
    for _ in range(iterations):
        terms = density_terms(weights, components, normalizers(*components[1:]))
        moments, squared_weights, likelihood = _expect(samples, terms)
        weights, components = _update(components, moments, squared_weights)
        if abs(likelihood - previous) < tolerance:
            break
        previous = likelihood
    return weights, components, likelihood


def _update(
    components: Components, moments: Array, squared_weights: Array
) -> tuple[Array, Components]:
    """New components, without those that too few samples support."""
    masses = moments[:, 6, 6]
    kept = masses**2 > (_FEWEST_SAMPLES - 1e-6) * squared_weights
    kept[masses.argmax()] = True
    points, means, covariances = (part[kept] for part in components)
    _maximize(moments[kept], points, means, covariances)
    return masses[kept] / masses[kept].sum(), (points, means, covariances)


@kernel
def _expect(samples: Samples, terms: Terms) -> tuple[Array, Array, float]:
    """Share each sample among the components, and tally what each one gets.

    Returns the weighted sums of (offset, 1) (offset, 1)ᵀ, (K, 7, 7) and lower triangles only,
    the sums of squared sample weights, and the mean log likelihood.
    """
    weights, quaternions, translations = samples
    points, means, count = terms[0], terms[1], len(terms[0])
    moments, squared_weights = np.zeros((count, 7, 7)), np.zeros(count)
    shares, likelihood = np.empty(count), 0.0
    for n in range(len(weights)):
        rotation, translation = quaternion_at(quaternions, n), vector_at(translations, n)
        likelihood += weights[n] * responsibilities(terms, rotation, translation, shares)
        for k in range(count):
            mass = weights[n] * shares[k]
            if mass > 0.0:
                squared_weights[k] += weights[n] * mass
                offset = offset_from_mean(points, means, k, rotation, translation) + (1.0,)
                for i in range(7):
                    for j in range(i + 1):
                        moments[k, i, j] += mass * offset[i] * offset[j]
    return moments, squared_weights, likelihood


@kernel
def _maximize(moments: Array, points: Array, means: Array, covariances: Array) -> None:
    """Centre each chart on its samples and match their moments, in place."""
    slope, step = np.empty((3, 3)), np.empty(3)
    for k in range(len(points)):
        mass = moments[k, 6, 6]
        for i in range(6):
            for j in range(i + 1):
                central = moments[k, i, j] - moments[k, 6, i] * moments[k, 6, j] / mass
                covariances[k, i, j] = covariances[k, j, i] = central / mass
            # Relative to the raw moment, the padding also covers the rounding of that difference.
            covariances[k, i, i] += 1e-10 * moments[k, i, i] / mass + VARIANCE_FLOOR
        # Turning a chart by x moves its point g by about -(I + g gᵀ) x, so wide ones turn less.
        for i in range(3):
            means[k, 3 + i] += moments[k, 6, 3 + i] / mass
            step[i] = moments[k, 6, i] / mass
            for j in range(i + 1):
                slope[i, j] = covariances[k, i, j] + (1.0 if i == j else 0.0)
        cholesky(slope, slope)
        cholesky_solve(slope, step)
        turned = from_chart(quaternion_at(points, k), (step[0], step[1], step[2]))
        put(points[k], turned)
        from_moments(covariances[k])
        # Widening by many orders brings rounding errors of its own.
        padded(covariances[k])
