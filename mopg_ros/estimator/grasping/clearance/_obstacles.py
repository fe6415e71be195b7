"""Uncertain points that the hand must not meet, in blocks for a quick rejection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.voxels import voxel_of

SEEN, UNSEEN, TABLE, BIN, NOTHING = -1, -2, -3, -4, -5
"""The owners of points that are not an object's, whose owner is its id."""
_BLOCK = 0.03


class Cloud(NamedTuple):
    """Points (N, 3) in the fixed frame that share an error."""

    points: Array
    owner: int
    origin: Array
    covariance: Array
    """(6, 6) of a shift, and of a turn about `origin`."""
    strains: Array = np.zeros((0, 3, 3))
    """Each maps a point's offset from `origin` to one deviation of a further error."""
    chance: float = 1.0
    """That the points are there at all."""
    give: float = 0.0
    """Metres by which the hand may overlap them."""

    def covariances_at(self, places: Array) -> Array:
        """(N, 3, 3) of the points at these places (N, 3)."""
        levers = places - self.origin
        slopes = np.tile(np.eye(3, 6), (len(places), 1, 1))
        slopes[:, :, 3:] = np.cross(levers[:, None], np.eye(3))
        shifts = np.einsum("sij,nj->nis", self.strains, levers)
        rigid = slopes @ self.covariance @ slopes.swapaxes(1, 2)
        return np.asarray(rigid + shifts @ shifts.swapaxes(1, 2))


class Obstacles(NamedTuple):
    """Points (N, 3), block after block; all else has a row for each block."""

    points: Array
    starts: Array
    centres: Array
    radii: Array
    covariances: Array
    widest: Array
    """A bound on the variance in any direction."""
    chances: Array
    gives: Array
    owners: Array

    def rows_of(self, blocks: Array) -> tuple[Array, Array]:
        """The rows (N,) of the points in some blocks, and the block of each."""
        counts = self.starts[blocks + 1] - self.starts[blocks]
        firsts = self.starts[blocks] - (np.cumsum(counts) - counts)
        return np.arange(counts.sum()) + firsts.repeat(counts), blocks.repeat(counts)

    def blocks_near(
        self, place: Array, radius: float, up: Array, tilt: float, reach: float
    ) -> Array:
        """Nearest first: those within `reach` of a place, that are also within `radius` of the cone
        of that half angle above it."""
        offsets = self.centres - place
        distances = np.linalg.norm(offsets, axis=1)
        beyond = (np.arccos((offsets @ up / (distances + 1e-9)).clip(-1, 1)) - tilt).clip(
            0, np.pi / 2
        )
        near = (distances * np.sin(beyond) < radius + self.radii) & (distances < reach + self.radii)
        rows = np.flatnonzero(near)
        return rows[np.argsort(distances[rows])]


def obstacles_of(clouds: Sequence[Cloud]) -> Obstacles:
    empty = (np.zeros((0, 3)), np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros((0, 3, 3)))
    parts: list[tuple[Array, ...]] = [
        (*empty, np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, int))
    ]
    parts += [_blocks(cloud) for cloud in clouds if len(cloud.points)]
    points, counts, *rest = map(np.concatenate, zip(*parts, strict=True))
    return Obstacles(points, np.concatenate([[0], np.cumsum(counts)]), *rest)


def _blocks(cloud: Cloud) -> tuple[Array, ...]:
    blocks = voxel_of(np.hstack([cloud.points, np.ones_like(cloud.points)]), _BLOCK)
    counts, order = (
        np.bincount(blocks),
        np.argsort(blocks.astype(np.min_scalar_type(blocks.max())), kind="stable"),
    )
    points, starts = cloud.points[order], np.cumsum(counts) - counts
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    centres, ones = (low + high) / 2, np.ones(len(counts))
    covariances = cloud.covariances_at(centres)
    return (
        points,
        counts,
        centres,
        np.linalg.norm(high - low, axis=1) / 2,
        covariances,
        np.abs(covariances).sum(axis=2).max(axis=1),
        cloud.chance * ones,
        cloud.give * ones,
        np.full(len(ones), cloud.owner),
    )
