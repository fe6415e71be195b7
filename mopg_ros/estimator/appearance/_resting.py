"""Poses in which a low part lies on the ground. Its own depth has too little relief to level it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mopg_ros._common import weakly_cached
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.detection import Hypothesis
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import surfels_of
from mopg_ros.estimator.recognition import Ground
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.vectors import Vector, turn_between

_MOST_STANCES = 4


def with_resting(hypotheses: Sequence[Hypothesis], ground: Ground) -> list[Hypothesis]:
    """Each that nearly lies on the ground is followed by itself lying there."""
    return [way for each in hypotheses for way in (each, _lying(each, ground)) if way]


def _lying(hypothesis: Hypothesis, ground: Ground) -> Hypothesis | None:
    known, (turn, position, size) = hypothesis.known, hypothesis.pose
    if not len(planes := ground.planes_for(known.radius)):
        return None
    for plane, (own_up, below, height) in itertools.product(planes, _stances(known)):
        upward, gap = quaternion.rotate(turn, own_up), plane @ (*position, 1.0) - below
        if upward @ plane[:3] > tuning.NEARLY_LEVEL and abs(gap) < height:
            up = tuple(plane[:3].tolist())
            level = quaternion.multiply(turn_between(tuple(upward.tolist()), up), turn)
            # Along the line of sight, which leaves it where the picture has it.
            centre = np.multiply(position, 1 - gap / min(plane[:3] @ position, -known.radius))
            pose = tuple(level.tolist()), tuple(centre.tolist()), size
            return replace(hypothesis, pose=pose, stance=(up, below - float(plane[3]), own_up))
    return None


@weakly_cached
def _stances(known: KnownModel) -> list[tuple[Vector, float, float]]:
    """Of its widest feet on which it is low: which way is up, the height of its centre, and its
    own."""
    from scipy.spatial import ConvexHull  # Its import would slow every start.

    points = surfels_of(known, 0.0).points
    hull = ConvexHull(points, qhull_options="QJ")
    a, b, c = points[hull.simplices].transpose(1, 0, 2)
    areas, normals = np.linalg.norm(np.cross(b - a, c - a), axis=1), hull.equations[:, :3]
    stances: list[tuple[Vector, float, float]] = []
    for _ in range(2 * _MOST_STANCES):
        alike = normals @ normals[areas.argmax()] > math.cos(math.radians(12))
        upward = -(areas * alike) @ normals
        heights = points @ (upward := upward / (np.linalg.norm(upward) + 1e-20))
        if areas[alike].sum() > 0.1 * hull.area and np.ptp(heights) < tuning.LOW * known.radius:
            stances.append((tuple(upward.tolist()), -float(heights.min()), float(np.ptp(heights))))
        areas = areas * ~alike
    return stances[:_MOST_STANCES]
