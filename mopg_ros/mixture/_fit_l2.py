"""Fitting a small mixture to a large one by minimising the L2 distance between their densities.

Each round draws poses from both, and improves every weight, mean and covariance by L-BFGS on the
importance-sampled integral. Steps are bounded, since those poses say nothing about other regions.
"""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.checks import as_count, as_generator
from mopg_ros.mixture._closed_forms import chart_moments
from mopg_ros.mixture._distances import (
    DEFAULT_SAMPLES,
    Seed,
    as_density,
    as_sample_count,
    draw_from_both,
    log_densities_at,
)
from mopg_ros.mixture._mixture import Mixture

_ITERATIONS_PER_ROUND = 20
_LARGEST_STEP = 0.5
_STEP_SIZE = 1 + 6 + 21
_LOWER = np.tril_indices(6)
_DIAGONAL = np.arange(6)


def fit_l2(
    target: Mixture,
    n_components: int,
    *,
    n_samples: int = DEFAULT_SAMPLES,
    max_rounds: int = 5,
    rng: Seed = None,
) -> Mixture:
    """At most n_components, heaviest first, fitted by descending the L2 distance from target.

    Starts from `target.reduce`, keeps its tangent points, and stops after a round that does not
    help on fresh samples. L2 cares most where the density is highest, so the fit follows sharp
    peaks and may neglect a wide component that holds much probability.
    """
    as_density("target", target)
    count, generator = as_sample_count(n_samples), as_generator(rng)
    rounds = as_count("max_rounds", max_rounds, 1)
    best = target.reduce(as_count("n_components", n_components, 1))
    if len(target) <= n_components:
        return best
    for _ in range(rounds):
        candidate = SquaredDistance(target, best, count, generator).minimum()
        if not _is_closer(candidate, best, target, count, generator):
            break
        best = candidate
    return best.reduce(n_components)


def _is_closer(
    new: Mixture, old: Mixture, target: Mixture, count: int, rng: np.random.Generator
) -> bool:
    """‖new - target‖² - ‖old - target‖² = ∫ (new - old) (new + old - 2 target)."""
    poses = draw_from_both(new, old, count, rng)
    log_new, log_old, log_average = log_densities_at(new, old, *poses)
    changes = np.exp(log_new - log_average) - np.exp(log_old - log_average)
    return bool(changes @ (np.exp(log_average) - target.pdf(*poses)) < 0.0)


class SquaredDistance:
    """The squared distance from target of mixtures near start, as a multiple of start's own.

    A step has 28 numbers a component, all zero at start: the change of its log weight, a shift d,
    and a lower triangle L with the log of its diagonal. The component's exponent becomes
    -½ |L (z - d)|², where z is a pose whitened by start, so that steps have no units.
    """

    def __init__(
        self, target: Mixture, start: Mixture, count: int, rng: np.random.Generator
    ) -> None:
        rotations, translations = draw_from_both(target, start, count, rng)
        log_target, log_start, log_average = log_densities_at(
            target, start, rotations, translations
        )
        self._start, self._whiteners = start, start._density_terms()[2]
        self._whitened = np.empty((len(start), 6, len(rotations)))
        for k, point in enumerate(start.tangent_points):
            turns = quaternion.multiply(quaternion.conjugate(point), rotations)
            points = np.hstack([turns[:, :3] / turns[:, 3:], translations])
            self._whitened[k] = self._whiteners[k] @ (points - start.means[k]).T
        # Dividing densities by the root of the proposal's turns the integral into a sum of squares.
        self._log_divisors = 0.5 * log_average
        self._wanted = np.exp(log_target - self._log_divisors)
        misses = np.exp(log_start - self._log_divisors) - self._wanted
        self._unit = misses @ misses + 1e-12 * (self._wanted @ self._wanted)

    def minimum(self) -> Mixture:
        from scipy.optimize import minimize

        size = _STEP_SIZE * len(self._start)
        result = minimize(
            self.value_and_gradient,
            np.zeros(size),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-_LARGEST_STEP, _LARGEST_STEP)] * size,
            options={"maxiter": _ITERATIONS_PER_ROUND, "ftol": 1e-4},
        )
        return self._mixture(*_unpack(result.x))

    def value_and_gradient(self, step: Array) -> tuple[float, Array]:
        log_gains, shifts, lowers = _unpack(step)
        mixture = self._mixture(log_gains, shifts, lowers)
        *_, whiteners, log_peaks = mixture._density_terms()
        residuals = lowers @ (self._whitened - shifts[..., None])
        squares = np.einsum("kin,kin->kn", residuals, residuals)
        parts = np.exp(log_peaks[:, None] - 0.5 * squares - self._log_divisors)
        misses = parts.sum(axis=0) - self._wanted
        pulls = parts * (2.0 * misses / self._unit)

        totals = pulls.sum(axis=1)
        gradient = np.empty((len(mixture), _STEP_SIZE))
        gradient[:, 0] = totals - mixture.weights * totals.sum()
        for k, lower in enumerate(lowers):
            # The normaliser's part of the gradient is the component's mean of the exponent's part.
            mean, covariance = chart_moments(mixture.means[k].copy(), mixture.covariances[k].copy())
            bias = whiteners[k] @ (mean - mixture.means[k])
            scatter = whiteners[k] @ covariance @ whiteners[k].T + np.outer(bias, bias)
            first = residuals[k] @ pulls[k] - totals[k] * bias
            second = (residuals[k] * pulls[k]) @ residuals[k].T - totals[k] * scatter
            by_lower = -np.linalg.solve(lower, second).T
            by_lower[_DIAGONAL, _DIAGONAL] *= lower.diagonal()
            gradient[k, 1:7], gradient[k, 7:] = first @ lower, by_lower[_LOWER]
        return float(misses @ misses / self._unit), gradient.ravel()

    def _mixture(self, log_gains: Array, shifts: Array, lowers: Array) -> Mixture:
        start, roots = self._start, np.linalg.inv(lowers @ self._whiteners)
        return Mixture(
            start.weights * np.exp(log_gains),
            start.tangent_points,
            start.means + np.linalg.solve(self._whiteners, shifts[..., None])[..., 0],
            roots @ roots.transpose(0, 2, 1),
        )


def _unpack(step: Array) -> tuple[Array, Array, Array]:
    rows = step.reshape(-1, _STEP_SIZE)
    lowers = np.zeros((len(rows), 6, 6))
    lowers[:, _LOWER[0], _LOWER[1]] = rows[:, 7:]
    lowers[:, _DIAGONAL, _DIAGONAL] = np.exp(lowers[:, _DIAGONAL, _DIAGONAL])
    return rows[:, 0], rows[:, 1:7], lowers
