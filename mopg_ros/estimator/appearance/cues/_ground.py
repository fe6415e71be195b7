"""Cues from the tables and walls in the depth: an object stands out of them, and rests on one."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance.cues import _tuning as tuning
from mopg_ros.estimator.detection import Hypothesis
from mopg_ros.estimator.modalities import (
    SURFACE_ERROR,
    Alignment,
    Lens,
    Prediction,
    pixel_at,
    surfels_of,
)
from mopg_ros.estimator.recognition import Ground
from mopg_ros.geometry import quaternion

# Radii outwards from the outline at which its surroundings are sampled, and the share of those that
# a plane must have to be next to the object.
_AROUND, _NEXT_TO = 0.3, 0.1


def planes_next_to(prediction: Prediction, ground: Ground) -> Array:
    """(P, 4). A plane ends somewhere, so one that is seen only far away says nothing."""
    if not len(ground.planes):
        return ground.planes
    rim, radius = prediction.visibility.rim, prediction.hypothesis.known.radius
    around = rim["spot"][:, :2] + rim["across"] * _AROUND * radius / rim["spot"][:, 2:]
    return np.asarray(ground.planes[_shares(ground, radius, around) > _NEXT_TO])


def ground_cues(alignment: Alignment, ground: Ground, planes: Array) -> tuple[float, float, float]:
    """From 0 to 1: the share of its surface at which the depth shows the ground; whether it
    reaches through one of the planes next to it; and whether it floats over them all."""
    if not len(ground.planes):
        return 0.0, 0.0, 0.0
    hypothesis, spots = alignment.hypothesis, alignment.patches["spot"][:, :2].copy()
    heights = (lowest_point(hypothesis, plane)[1] / tuning.FOUND_TABLE_ERROR for plane in planes)
    lowest, sunk = min(heights, default=0.0), _shares(ground, hypothesis.known.radius, spots).sum()
    below, above = min(lowest, 0.0), max(lowest, 0.0)
    return float(sunk), 1 - math.exp(-(below**2) / 8), 1 - math.exp(-(above**2) / 4)


def lowest_point(hypothesis: Hypothesis, plane: Array) -> tuple[Array, float]:
    """From the model's centre, and its height over a plane (4,) in the camera's frame."""
    known, (turn, position, _) = hypothesis.known, hypothesis.pose
    up = quaternion.rotate(quaternion.conjugate(turn), plane[:3])
    points = surfels_of(known, 0.0).points if known.model.has_whole_surface else known.corners
    heights = points @ up
    # On a flat side, the middle of what touches.
    lever = points[heights < heights.min() + SURFACE_ERROR].mean(axis=0)
    return lever, float(heights.min() + plane[:3] @ position + plane[3])


def _shares(ground: Ground, radius: float, spots: Array) -> Array:
    """(P,) of the spots (N, 2), on each patch that is ground to an object of that radius."""
    counts = np.bincount(
        _labels_at(ground.labels, ground.lens, spots), None, len(ground.planes) + 1
    )
    return np.asarray((counts * ground.counts_for(radius))[1:] / (len(spots) + 1))


@kernel
def _labels_at(labels: Array, lens: Lens, spots: Array) -> Array:
    found = np.empty(len(spots), np.int64)
    for k in range(len(spots)):
        found[k] = pixel_at(labels, lens, spots[k, 0], spots[k, 1])
    return found
