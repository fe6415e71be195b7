"""The speed of the mixture library on one thread, with each result's error beside its time."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import quad
from threadpoolctl import threadpool_limits

from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from mopg_ros._common import Array
from mopg_ros.geometry import chart
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.merge_costs import CRITERIA
from test.mixture.particles import IDENTITY, random_mixture

_COMPONENTS = 10
_SAMPLES = 20_000
_ITERATIONS = 20


def run(_options: Options) -> list[Target]:
    parts = (_normalizer, _fusion, _density, _em)
    with threadpool_limits(1):
        return [target for part in parts for target in part(np.random.default_rng(0))]


def _normalizer(rng: np.random.Generator) -> list[Target]:
    """Rotation deviations from 0.001 to 10. The time includes checking the constructor's arrays."""
    groups = [random_mixture(rng, 20, deviation) for deviation in np.logspace(-3, 1, 5)]
    arrays = [
        np.concatenate([getattr(group, name) for group in groups])
        for name in ("weights", "tangent_points", "means", "covariances")
    ]
    (seconds,) = _least_seconds(20, lambda: Mixture(*arrays).normalizers)
    mixture = Mixture(*arrays)
    expected = list(map(_adaptive_normalizer, mixture.means[:, :3], mixture.covariances[:, :3, :3]))
    error = np.abs(mixture.normalizers / expected - 1).max()
    return [
        Target("normaliser, µs a component", 1e6 * seconds / len(mixture), "<", 20),
        Target("normaliser, relative error against SciPy's quad", error, "<", 1e-8),
    ]


def _adaptive_normalizer(mean: Array, covariance: Array) -> float:
    def integrand(log_s: float) -> float:
        s = np.exp(log_s)
        widened = np.eye(3) + 2 * s * covariance
        exponent = -s - s * mean @ np.linalg.solve(widened, mean)
        return 2 * s * s * np.exp(exponent) / np.sqrt(np.linalg.det(widened))

    return quad(integrand, -25, 5, epsabs=0, epsrel=1e-11)[0]


def _fusion(rng: np.random.Generator) -> list[Target]:
    """All components overlap, so each of the 100 products has weight and none is just dropped."""
    a, b = (_overlapping(rng) for _ in range(2))
    fused = a.fuse(b)
    assert fused.weights.min() > 1e-9
    poses = fused.sample(_SAMPLES, rng)

    def work(**choice: str) -> Mixture:
        return a.fuse(b).reduce(_COMPONENTS, **choice)

    works = [partial(work, criterion=criterion) for criterion in CRITERIA]
    default, *times = _least_seconds(20, work, *works)
    losses = [np.mean(fused.log_pdf(*poses) - work().log_pdf(*poses)) for work in works]
    rows = zip(CRITERIA, 1000 * np.array(times), losses, strict=True)
    print_table(("fuse 10 x 10, reduce to 10", "ms", "KL lost"), rows)
    return [Target("fuse 10 x 10 and reduce to 10, ms", 1000 * default, "<", 5)]


def _density(rng: np.random.Generator) -> list[Target]:
    """Overlapping components again, so that no exponential is skipped."""
    mixture = _overlapping(rng)
    (seconds,) = _least_seconds(20, partial(mixture.pdf, *mixture.sample(_SAMPLES, rng)))
    millions = 1e-6 * _SAMPLES * _COMPONENTS / seconds
    return [Target("density, million pose-component pairs a second", millions, ">=", 10)]


def _em(rng: np.random.Generator) -> list[Target]:
    """The cost of initialisation cancels between a short fit and a longer one."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    truth = _overlapping(rng)
    poses = truth.sample(_SAMPLES, rng)
    flat = np.hstack([chart.to_chart(IDENTITY, poses[0]), poses[1]])

    def ours(iterations: int) -> None:
        fitted = Mixture.fit(*poses, _COMPONENTS, rng=0, max_iterations=iterations, tolerance=0)
        assert len(fitted) == _COMPONENTS

    def peer(iterations: int) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            GaussianMixture(_COMPONENTS, max_iter=iterations, tol=0, random_state=0).fit(flat)

    works = [partial(fit, count) for fit in (ours, peer) for count in (1, 1 + _ITERATIONS)]
    short, long = np.reshape(_least_seconds(3, *works), (2, 2)).T
    each = 1000 * (long - short) / _ITERATIONS
    rows = zip(("mopg_ros", "scikit-learn"), each, strict=True)
    print_table((f"EM, {_SAMPLES} samples, {_COMPONENTS} components", "ms an iteration"), rows)
    return [Target("EM iteration, times scikit-learn's speed", each[1] / each[0], ">=", 1)]


def _overlapping(rng: np.random.Generator) -> Mixture:
    start = random_mixture(rng, _COMPONENTS, 0.05, around=IDENTITY)
    widened = start.covariances + 0.04**2 * np.eye(6)
    return Mixture(start.weights, start.tangent_points, start.means, widened)


def _least_seconds(rounds: int, *works: Callable[[], object]) -> list[float]:
    """The least CPU time of each. They take turns, so that all meet the same load."""
    times = np.empty((rounds, len(works)))
    for index in np.ndindex(times.shape):
        start = time.thread_time()
        works[index[1]]()
        times[index] = time.thread_time() - start
    return times.min(axis=0).tolist()
