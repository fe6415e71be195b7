"""A solid as a few balls that enclose it."""

import numpy as np

from mopg_ros._common import Array

BALL_SLACK = 0.008
"""Metres by which the balls stand out of the solid, where there are enough of them."""
_POINTS, _MOST_BALLS = 1200, 40


def spread_over(corners: Array, count: int) -> tuple[Array, Array]:
    """So many points (N, 3) on triangles (F, 3, 3), evenly by area, and their outward normals."""
    normals = np.cross(*np.diff(corners, axis=1).swapaxes(0, 1))
    areas, rng = np.linalg.norm(normals, axis=1), np.random.default_rng(0)
    faces = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
    points = np.einsum("nk,nki->ni", rng.dirichlet(np.ones(3), count), corners[faces])
    # A mirrored mesh is wound the other way, which makes its volume negative.
    volume = np.sum(normals * (corners[:, 0] - points.mean(axis=0)))
    return points, np.copysign(1, volume) * normals[faces] / areas[faces, None]


def balls_round_mesh(corners: Array) -> Array:
    """(S, 4) centres and radii, round triangles (F, 3, 3)."""
    return balls_round(*spread_over(corners, _POINTS))


def balls_round(points: Array, normals: Array) -> Array:
    """(S, 4) centres and radii, round points (N, 3) with outward normals.

    Behind each point lies a largest ball that holds no other. Of those, grown by the slack, the one
    that covers most is taken in turn. What is still left out makes its nearest ball grow.
    """
    points, normals = (part[:: 1 + (len(points) - 1) // _POINTS] for part in (points, normals))
    squares = _squared_gaps(points, points)
    depths = np.sum(points * normals, axis=1)[:, None] - normals @ points.T
    radii = np.divide(squares, 2 * depths, np.full_like(depths, np.inf), where=depths > 1e-3)
    # Behind an open surface there is nothing to stop a ball.
    across = np.linalg.eigh(np.cov(points.T))[1][:, 0]
    radii = radii.min(axis=1).clip(max=np.ptp(points @ across) / 2)
    centres = points - radii[:, None] * normals
    outside = np.sqrt(_squared_gaps(centres, points)) - (radii + BALL_SLACK)[:, None]
    covers, left = (outside < 0).astype(np.float32), np.ones(len(points), np.float32)
    chosen: list[int] = []
    while left.any() and len(chosen) < _MOST_BALLS:
        chosen.append(best := int((covers @ left).argmax()))
        left *= 1 - covers[best]
    growths = np.zeros(len(chosen))
    np.maximum.at(growths, outside[chosen].argmin(axis=0), outside[chosen].min(axis=0))
    return np.column_stack([centres[chosen], radii[chosen] + BALL_SLACK + growths])


def gaps_to_balls(balls: Array, points: Array) -> Array:
    """(N,) from each point to the nearest of some balls (S, 4); negative inside."""
    gaps = np.sqrt(_squared_gaps(points, balls[:, :3])) - balls[:, 3]
    return np.asarray(gaps.min(axis=1, initial=np.inf))


def _squared_gaps(some: Array, others: Array) -> Array:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(some, others, "sqeuclidean"))
