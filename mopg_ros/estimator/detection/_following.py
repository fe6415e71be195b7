"""Examining an image with the help of the beliefs, and quickly if it shows no surprise."""

from typing import NamedTuple

import numpy as np

from mopg_ros.estimator.detection import _tuning as tuning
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


def is_search_due(features: Features, since: float) -> bool:
    """Whether an image needs a thorough search, so many seconds after the last one."""
    return features.searched is None and since >= tuning.THOROUGH_PERIOD


def _was_searched(features: Features, pose: ScaledPose) -> bool:
    if features.searched is None or features.picture is None or not len(features):
        return features.searched is None or bool(len(features))
    camera = features.camera
    pixel = camera.project(np.array([pose[1]])).clip(0, [camera.width - 1, camera.height - 1])
    return bool(lie_in(pixel, features.searched)[0])


def sense(image: ImageSearch, expected: list[Expected], thorough: bool) -> Findings:
    """Hold the objects that are plain, and look up a sample of the other keypoints if that will do.

    In whole frames it does only while all that were in sight are held, and the search need not
    be `thorough`.
    """
    predictions: list[tuple[KnownModel, ScaledPose]] = []
    followed = held = 0
    for known, poses, watched, plain, recent, *_ in expected:
        if not (len(known.features) and _was_searched(image.features, poses[0])):
            continue
        followed += watched
        if watched and plain and recent and image.hold(known, poses[0]):
            held += 1
        else:
            predictions += [(known, pose) for pose in poses]
    whole = image.features.searched is None
    sample = tuning.FRAME_SAMPLE if whole else tuning.REGION_SAMPLE * (followed - held + 1)
    if followed and not (thorough or (whole and followed > held)) and image.can_sample(sample):
        found = compete(image.hypotheses(predictions, sample), image)
        if sum(each.existence.beyond_doubt for each in found) >= followed:
            return Findings(found, thorough=False)
    return Findings(compete(image.hypotheses(predictions), image), whole)
