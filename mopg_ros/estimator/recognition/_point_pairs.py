"""Poses from shape alone: pairs of oriented points vote, as Drost and others proposed in 2010.

A pair's distance and three angles do not change with the pose. One point and its normal, matched
to the model's, leave only a turn about that normal, on which its pairs then agree.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import surfels_of
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.geometry.sorting import first_largest
from mopg_ros.geometry.vectors import (
    Quaternion,
    Vector,
    as_vector,
    conjugate,
    dot,
    from_rotation_vector,
    multiply,
    put,
    rotate,
    subtract,
    turn_between,
    unit,
)
from mopg_ros.geometry.voxels import voxel_means

_ANGLES, _TURNS, _DISTANCES = 10, 24, 24


class PairTable(NamedTuple):
    """A model's pairs by their keys. A common key keeps only a sample."""

    points: Array
    """Rows of a point and its normal."""
    step: float
    reach: float
    starts: Array
    entries: Array
    """(E, 2) the first point's row, and the turn about its normal in steps."""


@weakly_cached
def pair_table(known: KnownModel) -> PairTable:
    surfels = surfels_of(known, 0.0)
    step = surfels.spacing * math.sqrt(len(surfels.points) / tuning.PAIR_POINTS)
    points = voxel_means(np.hstack([surfels.points, surfels.normals]), step, 0.2)
    step = max(step, 2 * known.radius / (_DISTANCES - 1))
    pairs = np.random.default_rng(0).permutation(_all_pairs(points, step, 2 * known.radius))
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    rank = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    pairs = pairs[rank < tuning.MOST_ALIKE]
    starts = np.searchsorted(pairs[:, 0], np.arange(_DISTANCES * _ANGLES**3 + 1))
    return PairTable(points, step, 2 * known.radius, starts, np.array(pairs[:, 1:], np.int32))


def poses_by_pairs(known: KnownModel, cloud: Array) -> Array:
    """(N, 7) quaternions and centres, for which oriented points (P, 6) vote."""
    if not len(cloud):
        return np.zeros((0, 7))
    table, rng = pair_table(known), np.random.default_rng(0)
    scene = rng.permutation(voxel_means(cloud, table.step, 0.3))[: tuning.MOST_SCENE_POINTS]
    scene = scene[np.argsort(scene[:, 0])]
    anchors = rng.permutation(len(scene))[: min(len(scene) // 4 + 1, tuning.MOST_ANCHORS)]
    spans = np.searchsorted(scene[:, 0], scene[anchors, :1] + [-table.reach, table.reach])
    return _voted(table, scene, anchors, spans)


@kernel
def _voted(table: PairTable, scene: Array, anchors: Array, spans: Array) -> Array:
    """The pose that each anchor's pairs vote for, given the span of the rows within its reach."""
    found, votes = np.empty((len(anchors), 7)), np.empty(len(table.points) * _TURNS, np.int32)
    for k, anchor in enumerate(anchors):
        votes[:] = 0
        upright = _upright(as_vector(scene[anchor, 3:]))
        for other in range(spans[k, 0], spans[k, 1]):
            key, turn = _pair(scene, anchor, other, upright, table.step, table.reach)
            if key >= 0:
                for e in range(table.starts[key], table.starts[key + 1]):
                    gap = turn - table.entries[e, 1]
                    votes[table.entries[e, 0] * _TURNS + gap + _TURNS * (gap < 0)] += 1
        best = first_largest(votes)
        own, angle = table.points[best // _TURNS], best % _TURNS * math.tau / _TURNS
        spun = multiply(from_rotation_vector((0.0, 0.0, angle)), _upright(as_vector(own[3:])))
        rotation = multiply(conjugate(upright), spun)
        position = subtract(as_vector(scene[anchor]), rotate(rotation, as_vector(own)))
        put(found[k], rotation)
        put(found[k, 4:], position)
    return found


@kernel
def _all_pairs(points: Array, step: float, reach: float) -> Array:
    pairs, count = np.empty((len(points) ** 2, 3), np.int64), 0
    for i in range(len(points)):
        upright = _upright(as_vector(points[i, 3:]))
        for j in range(len(points)):
            key, turn = _pair(points, i, j, upright, step, reach)
            pairs[count, 0], pairs[count, 1], pairs[count, 2] = key, i, turn
            count += key >= 0
    return pairs[:count]


@kernel
def _pair(
    points: Array, i: int, j: int, upright: Quaternion, step: float, reach: float
) -> tuple[int, int]:
    """Its key, or -1 if no camera sees both; and the second point's turn about the first normal."""
    offset = subtract(as_vector(points[j]), as_vector(points[i]))
    squared = dot(offset, offset)
    if not step**2 < squared < reach**2:
        return -1, 0
    first, second, along = as_vector(points[i, 3:]), as_vector(points[j, 3:]), unit(offset)
    if dot(first, second) < -0.7:
        return -1, 0
    key = int(math.sqrt(squared) / step)
    for cosine in (dot(first, along), dot(second, along), dot(first, second)):
        # A right angle, the commonest of all, lies in the middle of its bin.
        key = key * _ANGLES + int(
            math.acos(min(max(cosine, -1.0), 1.0)) / math.pi * (_ANGLES - 2) + 0.5
        )
    x, y, _ = rotate(upright, offset)
    return key, int((math.atan2(y, x) / math.tau + 1) * _TURNS) % _TURNS


@kernel
def _upright(normal: Vector) -> Quaternion:
    """A rotation that takes it to z."""
    return turn_between(normal, (0.0, 0.0, 1.0))
