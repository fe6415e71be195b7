"""Following keypoints from view to view, to find where on the object each one lies."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mopg_ros._common import Array, InputError
from mopg_ros.modelling.clouds._epipolar import Rays, match_along_epipolar_planes
from mopg_ros.modelling.clouds._triangulate import triangulate
from mopg_ros.vision.models.assemble import Progress

# In sigmas, once these are scaled to how well the poses fit.
_TOLERANCE = 4.0
_TRIAL_PAIRS = 12
_TRIAL_BAND = np.radians(1.5)
# Wrong matches fill the band evenly, which puts their median miss at half of it.
_MAX_MEDIAN_MISS = 0.25
_MEDIAN_OF_HALF_NORMAL = 0.6745
# What the sigmas must be scaled by when the poses are exact.
_KEYPOINT_NOISE = 0.5
_ROUGH_POSES = 5 * _KEYPOINT_NOISE
_MAX_SIGMA_PER_RANGE = 0.01


def locate(
    views: Sequence[Rays], pairs: Sequence[tuple[int, int]], progress: Progress
) -> tuple[Array, Array]:
    """The position of every keypoint, view after view, and its sigma: infinite where unknown."""
    counts = [len(view.sizes) for view in views]
    if not sum(counts):
        return np.zeros((0, 3)), np.zeros(0)
    origins = np.repeat([view.origin for view in views], counts, axis=0)
    directions = np.concatenate([view.directions for view in views])
    angular_sigmas = np.concatenate([view.sigmas for view in views])
    noise = _noise_factor(views, pairs, _TRIAL_BAND / np.median(angular_sigmas))
    if noise > _ROUGH_POSES:
        logging.getLogger("mopg_ros").warning(
            "the poses fit the images only to about %.2f degrees, which blurs the model; "
            "check the calibration, and that each pose belongs to its image",
            np.degrees(noise * np.median(angular_sigmas)),
        )
    starts, links = np.cumsum([0, *counts]), []
    for i, j in progress(pairs, "matching"):
        left, right, _ = match_along_epipolar_planes(views[i], views[j], _TOLERANCE * noise)
        links.append(np.array([left + starts[i], right + starts[j]]))
    rays, ray_of = _distinct_rays(origins, directions)
    ends = ray_of[np.hstack(links)]
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(rays), len(rays)))
    tracks = connected_components(graph, directed=False)[1]
    found = triangulate(
        tracks, origins[rays], directions[rays], noise * angular_sigmas[rays], _TOLERANCE
    )
    points = found.points[tracks[ray_of]]
    sigmas = np.sqrt(np.trace(found.covariances, axis1=1, axis2=2) / 3)[tracks[ray_of]]
    ranges = np.sum((points - origins) * directions, axis=1)
    located = found.inliers[ray_of] & (sigmas < _MAX_SIGMA_PER_RANGE * ranges)
    # A keypoint slides over the surface as the view turns, and will slide alike in a new photo
    # from there. So a feature keeps its own miss, less the share that errors in the poses explain.
    misses = origins + ranges[:, None] * directions - points
    return points + misses * (_KEYPOINT_NOISE / noise) ** 2, np.where(located, sigmas, np.inf)


def _distinct_rays(origins: Array, directions: Array) -> tuple[Array, Array]:
    """SIFT repeats a keypoint for each of its angles, but that is one ray."""
    rows = np.hstack([origins, directions]).round(9)
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, inverse.ravel()


def _noise_factor(views: Sequence[Rays], pairs: Sequence[tuple[int, int]], band: float) -> float:
    """How many times their sigmas matched rays miss by, from a trial within a wide band."""
    trials = pairs[:: max(len(pairs) // _TRIAL_PAIRS, 1)]
    misses = np.concatenate(
        [match_along_epipolar_planes(views[i], views[j], band)[2] for i, j in trials]
    )
    median = float(np.median(misses)) if len(misses) else 0.0
    if median > _MAX_MEDIAN_MISS * band:
        raise InputError(
            "the poses do not fit the images: check that they take the model to the camera, "
            "are row-major, and belong to these images"
        )
    return max(median / _MEDIAN_OF_HALF_NORMAL, _KEYPOINT_NOISE)
