"""Examining an image with the help of the beliefs, and quickly if it shows no surprise."""

from typing import NamedTuple

import numpy as np

from mopg_ros.estimator.detection._competition import compete
from mopg_ros.estimator.detection._hypotheses import ImageSearch
from mopg_ros.estimator.detection._measurement import Detection
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.values import Features, ScaledPose
from mopg_ros.vision.regions import lie_in


class Expected(NamedTuple):
    """Where the beliefs put an object in an image."""

    known: KnownModel
    poses: list[ScaledPose]
    """Heaviest first."""
    watched: bool
    """Whether this camera saw it when it last looked."""
    plain: bool
    """Whether there is no doubt of what it is or how it lies."""
    recent: bool
    """Whether it was seen a moment ago."""
    likeness: float
    """As in `Existence`."""
    by_pixels: float
    """As in `Detection`, when it was last seen."""


class Findings(NamedTuple):
    objects: list[Detection]
    thorough: bool
    """Whether a whole frame was searched, with all its keypoints."""


def _was_searched(features: Features, pose: ScaledPose) -> bool:
    if features.searched is None or features.picture is None or not len(features):
        return features.searched is None or bool(len(features))
    camera = features.camera
    pixel = camera.project(np.array([pose[1]])).clip(0, [camera.width - 1, camera.height - 1])
    return bool(lie_in(pixel, features.searched)[0])


def sense(image: ImageSearch, expected: list[Expected], may_wait: bool) -> Findings:
    """Hold the objects that are plain, and look up the other keypoints. If that `may_wait`, it is
    left out of a whole frame in which all that were in sight are held."""
    predictions: list[tuple[KnownModel, ScaledPose]] = []
    astray = 0
    for each in expected:
        known, poses = each.known, each.poses
        if not (len(known.features) and _was_searched(image.features, poses[0])):
            continue
        if not (each.watched and each.plain and each.recent and image.hold(known, poses[0])):
            predictions += [(known, pose) for pose in poses]
            astray += each.watched
    is_whole = image.features.searched is None
    if may_wait and is_whole and image.held and not astray:
        return Findings(compete(image.held, image), thorough=False)
    return Findings(compete(image.hypotheses(predictions), image), is_whole)
