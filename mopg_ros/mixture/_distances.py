"""Distances between mixtures: exact where a closed form exists, and otherwise sampled.

Poses are drawn from both mixtures in equal numbers and weighted by the average of the two
densities, so that no region is missed in which only one of them has mass.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.checks import as_count, as_generator
from mopg_ros.mixture._closed_forms import exact_kl, exact_l2, share_a_chart
from mopg_ros.mixture._mixture import Mixture, as_mixture
from mopg_ros.mixture.operations.fuse import fuse_pairs

Seed = np.random.Generator | int | None

DEFAULT_SAMPLES = 20_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 10_000_000
# Higher powers rest on the few samples nearest a peak, and their standard error misleads.
_HIGHEST_POWER = 10


class Distance(NamedTuple):
    """A distance and its Monte Carlo standard error, which is 0 for a closed form."""

    value: float
    standard_error: float


def mahalanobis(a: Mixture, b: Mixture) -> Array:
    """(len(a), len(b)): sqrt(dᵀ (A + B)⁻¹ d) between each pair of components.

    A pair is compared in the chart at its fused mean. A whole mixture has no such distance.
    For the distance of one pose from each component, pass `Mixture.certain(...)` as b.
    """
    _, log_overlaps, squares = fuse_pairs(as_mixture("a", a).arrays, as_mixture("b", b).arrays)
    if np.isnan(log_overlaps).any():
        raise InputError("b is certain along a direction in which a is certain too")
    distances: Array = np.sqrt(np.maximum(squares, 0.0)).reshape(len(a), len(b))
    return distances


def kl_divergence(
    a: Mixture, b: Mixture, *, n_samples: int = DEFAULT_SAMPLES, rng: Seed = None
) -> Distance:
    """∫ a log(a / b), in nats. Exact for one component each with the same tangent point.

    A component's density is zero at a half turn from its tangent point. If a is wide enough to
    reach rotations where all of b's are, the divergence is unbounded: use `lp_distance` there.
    """
    count, generator = _checked(a, b, n_samples, rng)
    if len(a) == len(b) == 1 and share_a_chart(a, b):
        return Distance(exact_kl(a, b), 0.0)
    # Adding b - a changes no integral and makes every term positive, which removes most noise.
    return _integrate(lambda u, v, log_ratio: u * log_ratio - u + v, a, b, count, generator)


def symmetric_kl(
    a: Mixture, b: Mixture, *, n_samples: int = DEFAULT_SAMPLES, rng: Seed = None
) -> Distance:
    """The sum of `kl_divergence` both ways round, and exact where that is."""
    count, generator = _checked(a, b, n_samples, rng)
    if len(a) == len(b) == 1 and share_a_chart(a, b):
        return Distance(exact_kl(a, b) + exact_kl(b, a), 0.0)
    return _integrate(lambda u, v, log_ratio: (u - v) * log_ratio, a, b, count, generator)


def lp_distance(
    a: Mixture, b: Mixture, p: float = 2, *, n_samples: int = DEFAULT_SAMPLES, rng: Seed = None
) -> Distance:
    """(∫ |a - b|^p)^(1/p), for p from 1 to 10. Exact for p = 2 if all tangent points are the same.

    For p = 1 it lies between 0 and 2, and is twice the most by which the probability of any event
    differs. For every other p it depends on the unit of length.
    """
    count, generator = _checked(a, b, n_samples, rng)
    if not (isinstance(p, Real) and 1 <= p <= _HIGHEST_POWER):
        raise InputError(f"p must be a number from 1 to {_HIGHEST_POWER}, not {p!r}")
    if p == 2 and share_a_chart(a, b):
        return Distance(exact_l2(a, b), 0.0)
    log_a, log_b, log_average = log_densities_at(a, b, *draw_from_both(a, b, count, generator))
    gaps = np.abs(np.exp(log_a - log_average) - np.exp(log_b - log_average))
    # Powers of a sharp density would overflow, so they are taken relative to its highest value.
    peak = log_average.max()
    integral, error = _mean_of_halves(gaps**p * np.exp((p - 1) * (log_average - peak)))
    value = integral ** (1 / p) * math.exp(peak * (p - 1) / p)
    return Distance(value, value * error / (p * integral) if integral else 0.0)


def as_density(name: str, value: object) -> Mixture:
    mixture = as_mixture(name, value)
    try:
        mixture._density_terms()
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return mixture


def as_sample_count(n_samples: object) -> int:
    count = as_count("n_samples", n_samples, _FEWEST_SAMPLES)
    if count > _MOST_SAMPLES:
        raise InputError(f"n_samples must be at most {_MOST_SAMPLES}, not {count}")
    return count


def draw_from_both(
    a: Mixture, b: Mixture, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Quaternions and translations: the first half from a and the second from b."""
    first, second = a.sample(count // 2, rng), b.sample(count // 2, rng)
    return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1]])


def log_densities_at(
    a: Mixture, b: Mixture, quaternions: Array, translations: Array
) -> tuple[Array, Array, Array]:
    """The logs of a, of b and of their average."""
    log_a, log_b = a.log_pdf(quaternions, translations), b.log_pdf(quaternions, translations)
    return log_a, log_b, np.logaddexp(log_a, log_b) - math.log(2.0)


def _checked(a: Mixture, b: Mixture, n_samples: int, rng: Seed) -> tuple[int, np.random.Generator]:
    as_density("a", a)
    as_density("b", b)
    return as_sample_count(n_samples), as_generator(rng)


def _integrate(
    term: Callable[[Array, Array, Array], Array],
    a: Mixture,
    b: Mixture,
    count: int,
    rng: np.random.Generator,
) -> Distance:
    """The term is given a and b as multiples of their average, and log(a / b)."""
    log_a, log_b, log_average = log_densities_at(a, b, *draw_from_both(a, b, count, rng))
    terms = term(np.exp(log_a - log_average), np.exp(log_b - log_average), log_a - log_b)
    return _mean_of_halves(np.maximum(terms, 0.0))


def _mean_of_halves(terms: Array) -> Distance:
    variance = terms.reshape(2, -1).var(axis=1, ddof=1).mean() / len(terms)
    return Distance(float(terms.mean()), math.sqrt(variance))
