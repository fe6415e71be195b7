"""Points from bundles of rays, some of which are wrong."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array

_MAX_ROUNDS = 30
_REWEIGHTINGS = 3


class Triangulation(NamedTuple):
    points: Array
    """(T, 3) for each track."""
    covariances: Array
    """(T, 3, 3)."""
    inliers: Array
    """(N,) the rays that agree with their track's point; a track has none, or two or more."""


def triangulate(
    tracks: Array, origins: Array, directions: Array, sigmas: Array, tolerance: float
) -> Triangulation:
    """The point of each track that minimises the angles to its rays, each over its sigma.

    A track sheds its worst ray until none is more than `tolerance` sigmas off.
    """
    count = int(tracks.max(initial=-1)) + 1
    points, covariances = np.zeros((count, 3)), np.zeros((count, 3, 3))
    inliers = np.bincount(tracks, minlength=count)[tracks] > 1
    rays = np.flatnonzero(inliers)
    for _ in range(_MAX_ROUNDS):
        if not len(rays):
            break
        open_tracks, own = np.unique(tracks[rays], return_inverse=True)
        found = _intersect(own, origins[rays], directions[rays], sigmas[rays])
        points[open_tracks], covariances[open_tracks] = found
        towards = points[tracks[rays]] - origins[rays]
        towards /= np.maximum(np.linalg.norm(towards, axis=1, keepdims=True), 1e-12)
        misses = np.linalg.norm(towards - directions[rays], axis=1) / sigmas[rays]
        worst = np.full(len(open_tracks), tolerance)
        np.maximum.at(worst, own, misses)
        inliers[rays[misses >= worst[own]]] = False
        inliers &= np.bincount(tracks[inliers], minlength=count)[tracks] > 1
        rays = rays[(worst[own] > tolerance) & inliers[rays]]
    inliers[rays] = False
    return Triangulation(points, covariances, inliers)


def _intersect(
    tracks: Array, origins: Array, directions: Array, sigmas: Array
) -> tuple[Array, Array]:
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    ranges, count = np.ones(len(tracks)), tracks.max() + 1
    for _ in range(_REWEIGHTINGS):
        weighted = across / ((sigmas * ranges) ** 2)[:, None, None]
        information, pull = np.zeros((count, 3, 3)), np.zeros((count, 3, 1))
        np.add.at(information, tracks, weighted)
        np.add.at(pull, tracks, weighted @ origins[:, :, None])
        # Parallel rays then give a point of huge covariance, not an exception.
        information += 1e-12 * np.trace(information, axis1=1, axis2=2)[:, None, None] * np.eye(3)
        covariances = np.linalg.inv(information)
        points = (covariances @ pull)[..., 0]
        ranges = np.maximum(np.linalg.norm(points[tracks] - origins, axis=1), 1e-6)
    return points, covariances
