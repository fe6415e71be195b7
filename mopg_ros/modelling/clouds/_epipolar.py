"""Matching two views whose poses are known, along their epipolar planes."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.vision.descriptors import descriptor_distance

# On squared descriptor distances.
_MAX_DISTANCE, _RATIO = 0.3, 0.8**2
_MAX_LOG_SIZE = 0.4
_MIN_AXIS_AGREEMENT = 0.5


class Rays(NamedTuple):
    """One view's keypoints, in the model's frame."""

    origin: Array
    directions: Array
    """(N, 3) unit vectors."""
    axes: Array
    """(N, 3) unit vectors along each keypoint's angle."""
    sizes: Array
    """(N,) the angle that each subtends."""
    sigmas: Array
    """(N,) the expected error of each direction, as an angle."""
    roots: Array
    """(N, 128) RootSIFT."""


def match_along_epipolar_planes(a: Rays, b: Rays, tolerance: float) -> tuple[Array, Array, Array]:
    """Rows of `a` and `b` that choose each other, and by how many sigmas their rays miss."""
    baseline = (b.origin - a.origin) / np.linalg.norm(b.origin - a.origin)
    across = np.linalg.svd(baseline[None])[2][1:]
    first, second = _Pencil.of(a, across), _Pencil.of(b, across)
    # Two rays meet in front of both cameras if the first leans further along the baseline.
    leans = a.directions @ baseline, b.directions @ baseline
    forward = _choose(first, second, leans[0], leans[1], tolerance)
    backward = _choose(second, first, -leans[1], -leans[0], tolerance)
    rows = np.flatnonzero(forward >= 0)
    rows = rows[backward[forward[rows]] == rows]
    partners = forward[rows]
    gaps = np.linalg.norm(first.planes[rows] - second.planes[partners], axis=1)
    return rows, partners, gaps / np.hypot(first.sigmas[rows], second.sigmas[partners])


class _Pencil(NamedTuple):
    """Rays by the half plane round the baseline that they lie in."""

    planes: Array
    """(N, 2) unit vectors across the baseline."""
    sigmas: Array
    log_sizes: Array
    """Of the size over the distance from the baseline, which both views of a point agree on."""
    axes: Array
    roots: Array

    @staticmethod
    def of(rays: Rays, across: Array) -> "_Pencil":
        planes = rays.directions @ across.T
        sines = np.maximum(np.linalg.norm(planes, axis=1), 1e-9)
        return _Pencil(
            planes / sines[:, None],
            rays.sigmas / sines,
            np.log(rays.sizes / sines),
            rays.axes,
            rays.roots,
        )


@kernel
def _choose(a: _Pencil, b: _Pencil, a_leans: Array, b_leans: Array, tolerance: float) -> Array:
    """For each ray of `a`, the clearly most alike of the rays of `b` that it may meet, or -1."""
    chosen = np.full(len(a_leans), -1)
    for i in range(len(a_leans)):
        best, runner_up, choice = np.inf, np.inf, -1
        for j in range(len(b_leans)):
            gap = (a.planes[i, 0] - b.planes[j, 0]) ** 2 + (a.planes[i, 1] - b.planes[j, 1]) ** 2
            if gap > tolerance**2 * (a.sigmas[i] ** 2 + b.sigmas[j] ** 2):
                continue
            if a_leans[i] <= b_leans[j] or abs(a.log_sizes[i] - b.log_sizes[j]) > _MAX_LOG_SIZE:
                continue
            agreement = 0.0
            for k in range(3):
                agreement += a.axes[i, k] * b.axes[j, k]
            if agreement < _MIN_AXIS_AGREEMENT:
                continue
            distance = descriptor_distance(a.roots, i, b.roots, j)
            runner_up = min(runner_up, max(best, distance))
            if distance < best:
                best, choice = distance, j
        if best < _MAX_DISTANCE and best < _RATIO * runner_up:
            chosen[i] = choice
    return chosen
