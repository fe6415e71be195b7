"""How do Bingham and von Mises-Fisher fits compare with ours, on peaked and on wide rotations?

Every density is over the whole sphere S3, and the same at q and -q.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial.transform import Rotation
from scipy.special import expit, i0e, i1e

from benchmarks.tables import Target, print_table
from mopg_ros._common import Array
from mopg_ros.mixture import Mixture

LogDensity = Callable[[Array], Array]

_TRAINING, _HELD_OUT = 2_000, 20_000
# Rotation vectors are normal with these deviations in degrees, which is none of the families.
_CASES = {
    "3": (3, 3, 3),
    "1, 3, 10": (1, 3, 10),
    "20": (20, 20, 20),
    "45": (45, 45, 45),
    "10, 20, 60": (10, 20, 60),
    "5, 5, free": (5, 5, np.inf),
}
_LOGITS, _LOGIT_STEP = np.linspace(-30, 30, 241, retstep=True)


def fit_ours(n_components: int, quaternions: Array) -> LogDensity:
    """Fits poses whose translations are noise, and keeps the rotation's marginal."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((len(quaternions), 3))
    poses = Mixture.fit(quaternions, noise, n_components, rng=rng, tolerance=1e-4)
    # With this variance, the translation's density at its mean is 1.
    covariances = np.tile(np.eye(6) / (2 * np.pi), (len(poses), 1, 1))
    covariances[:, :3, :3] = poses.covariances[:, :3, :3]
    means = poses.means * [1, 1, 1, 0, 0, 0]
    marginal = Mixture(poses.weights, poses.tangent_points, means, covariances)
    return lambda q: marginal.log_pdf(q, np.zeros(3))


def fit_bingham(quaternions: Array) -> LogDensity:
    """exp(-Σ ki (vi · q)²) / F, by maximum likelihood."""
    scatters, axes = np.linalg.eigh(quaternions.T @ quaternions / len(quaternions))

    def cost(logs: Array) -> float:
        return np.exp(logs) @ scatters[:3] + _log_bingham_normalizer(np.exp(logs))

    concentrations = np.exp(minimize(cost, -np.log(2 * scatters[:3])).x)
    log_normalizer = _log_bingham_normalizer(concentrations)
    return lambda q: -((q @ axes[:, :3]) ** 2) @ concentrations - log_normalizer


def _log_bingham_normalizer(k: Array) -> float:
    """S3 is two circles of squared radii u and 1 - u, and each integrates to a Bessel function."""
    u, rest = expit(_LOGITS), expit(-_LOGITS)
    circles = np.exp(-u * min(k[:2])) * i0e(u * (k[0] - k[1]) / 2) * i0e(rest * k[2] / 2)
    return float(np.log(2 * np.pi**2 * _LOGIT_STEP * (circles @ (u * rest))))


def fit_von_mises_fisher(quaternions: Array) -> LogDensity:
    """Equal halves at ±m: k cosh(k m · q) / (4π² I1(k)), with m the samples' principal axis."""
    mode = np.linalg.eigh(quaternions.T @ quaternions)[1][:, -1]

    def log_density(k: float, q: Array) -> Array:
        heights = k * (q @ mode)
        return np.logaddexp(heights, -heights) - k + np.log(k / (8 * np.pi**2 * i1e(k)))

    best = minimize_scalar(lambda x: -log_density(np.exp(x), quaternions).mean(), bounds=(-5, 16))
    return partial(log_density, np.exp(best.x))


FITS = {
    "Bingham": fit_bingham,
    "von Mises-Fisher": fit_von_mises_fisher,
    "ours, 1 component": partial(fit_ours, 1),
    "ours, 4 components": partial(fit_ours, 4),
}


def draw(degrees: tuple[float, ...], count: int, rng: np.random.Generator) -> Array:
    """An infinite deviation is a uniform spin about that axis, as of a plain can."""
    free = np.isinf(degrees)
    turns = Rotation.from_rotvec(rng.normal(0, np.radians(np.where(free, 0, degrees)), (count, 3)))
    spins = Rotation.from_rotvec(rng.uniform(-np.pi, np.pi, (count, 1)) * free)
    return (Rotation.random(None, rng) * turns * spins).as_quat()


def run() -> list[Target]:
    rng = np.random.default_rng(0)
    cases = [np.split(draw(d, _TRAINING + _HELD_OUT, rng), [_TRAINING]) for d in _CASES.values()]
    scores = {name: np.array([_score(fit, *case) for case in cases]) for name, fit in FITS.items()}
    gains = {name: score[:, 0] - scores["Bingham"][:, 0] for name, score in scores.items()}
    print("Held-out log likelihood over Bingham's, nats a sample, by deviations in degrees")
    print_table(
        ("", *_CASES, "ms to fit"),
        [(name, *gains[name].round(3), np.median(scores[name][:, 1])) for name in FITS],
    )
    peaked = gains["ours, 1 component"][:2].min()
    return [Target("peaked rotations, nats over Bingham", peaked, ">", -0.01)]


def _score(
    fit: Callable[[Array], LogDensity], training: Array, held_out: Array
) -> tuple[float, float]:
    start = time.thread_time()
    log_density = fit(training)
    milliseconds = 1000 * (time.thread_time() - start)
    return float(log_density(held_out).mean()), milliseconds
