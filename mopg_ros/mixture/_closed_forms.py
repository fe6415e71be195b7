"""Integrals that are exact for components that share a tangent point, however wide they are."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.linalg import LOG_GAUSSIAN_VOLUME
from mopg_ros.mixture._blend import blend_of
from mopg_ros.mixture._mixture import Mixture
from mopg_ros.mixture.operations.area import normalizers


def share_a_chart(a: Mixture, b: Mixture) -> bool:
    points = np.vstack([a.tangent_points, b.tangent_points])
    aligned = points * np.sign(points @ points[0])[:, None]
    return bool(np.abs(aligned - points[0]).max() < 1e-15)


def chart_moments(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The mean (6,) and covariance (6, 6) of a component's samples, in its own chart."""
    axes, _, centre, weights, _, gains = blend_of(mean, covariance)
    coupling = axes @ covariance[:3]
    shifts = -(gains * centre) @ coupling
    shift = weights @ shifts
    within = covariance - (coupling.T * (weights @ gains)) @ coupling
    return mean + shift, within + ((shifts - shift).T * weights) @ (shifts - shift)


def exact_kl(a: Mixture, b: Mixture) -> float:
    """E_a[log a - log b] for one component each, which needs only the moments of a's samples."""
    mean, covariance = chart_moments(a.means[0].copy(), a.covariances[0].copy())

    def cross_entropy(single: Mixture) -> float:
        gap, spread = mean - single.means[0], single.covariances[0]
        squares = np.trace(np.linalg.solve(spread, covariance + np.outer(gap, gap)))
        return float(0.5 * (squares + np.linalg.slogdet(spread)[1]) + np.log(single.normalizers[0]))

    return max(0.0, cross_entropy(b) - cross_entropy(a))


def exact_l2(a: Mixture, b: Mixture) -> float:
    return float(np.sqrt(max(0.0, _overlap(a, a) + _overlap(b, b) - 2.0 * _overlap(a, b))))


def _overlap(a: Mixture, b: Mixture) -> float:
    """∫ a b = Σ λi λj N(mi - mj; 0, Σi + Σj) Cij / (Ci Cj)."""
    total = 0.0
    for scale, mean, covariance in zip(
        a.weights / a.normalizers, a.means, a.covariances, strict=True
    ):
        gaps, sums = (b.means - mean)[..., None], b.covariances + covariance
        inverses = np.linalg.inv(sums)
        gains = covariance @ inverses
        squares = (gaps * (inverses @ gaps)).sum(axis=(1, 2))
        gaussians = np.exp(-0.5 * (squares + np.linalg.slogdet(sums)[1]) - LOG_GAUSSIAN_VOLUME)
        areas = normalizers(mean + (gains @ gaps)[..., 0], gains @ b.covariances)
        total += scale * (b.weights / b.normalizers) @ (gaussians * areas)
    return total
