"""Examining an image with the help of the beliefs, and quickly if it shows no surprise."""

from typing import NamedTuple

from mopg_ros.estimator.matching import Entry
from mopg_ros.estimator.sensing._competition import Evidence, compete
from mopg_ros.estimator.sensing._hypotheses import Image
from mopg_ros.estimator.sensing._quadratic_form import Errors
from mopg_ros.estimator.tracking import MOMENT, Shot, Track, predicted
from mopg_ros.values import Pose

# So many keypoints are looked up for surprises: in a whole frame, and in the regions between
# sweeps, where there are as many again for each object that is not held.
_FRAME_SAMPLE, _REGION_SAMPLE = 300, 60
_LEAST_WEIGHT_TRIED = 0.01


class Findings(NamedTuple):
    objects: list[Evidence]
    thorough: bool
    """Whether a whole frame was searched, with all its keypoints."""


def follow(image: Image, shot: Shot, tracks: list[Track], errors: Errors) -> Findings:
    """Hold the objects that are plain, and look up a sample of the other keypoints if that will do.

    In whole frames it does only for a moment after a thorough search, and while all are held.
    """
    predictions: list[tuple[Entry, Pose]] = []
    followed = held = 0
    for track in (track for track in tracks if track.confirmed):
        weights, gaussians = track.belief.weights.tolist(), track.belief.gaussians
        modes = [k for k, weight in enumerate(weights) if weight > _LEAST_WEIGHT_TRIED]
        poses = [predicted(gaussians, k, shot.placement) for k in modes]
        watched = track.watchers.get(shot.name, False)
        followed += watched
        if watched and track.is_plain(shot.stamp) and image.hold(track.entry, poses[0]):
            held += 1
        else:
            predictions += [(track.entry, pose) for pose in poses]
    whole = image.features.searched is None
    sample = _FRAME_SAMPLE if whole else _REGION_SAMPLE * (followed - held + 1)
    due = whole and (predictions or shot.stamp - shot.thorough_at >= MOMENT)
    if followed and not due and image.can_sample(sample):
        found = compete(image.hypotheses(predictions, sample), image.keypoints, errors)
        if sum(evidence.existence.beyond_doubt for evidence in found) >= followed:
            return Findings(found, thorough=False)
    return Findings(compete(image.hypotheses(predictions), image.keypoints, errors), whole)
