"""Following an object by its pixels, from where the beliefs put it."""

import math

from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._candidate import Candidate, guess
from mopg_ros.estimator.appearance._resting import with_resting
from mopg_ros.estimator.detection import Expected
from mopg_ros.estimator.modalities import DenseAligner, is_mostly_plain
from mopg_ros.estimator.recognition import NO_GROUND, Ground


def followed(expected: Expected, aligner: DenseAligner, ground: Ground) -> Candidate | None:
    """None unless its pixels can carry it.

    A shape in depth speaks for itself. Anything else must look right, and unless it was seen a
    moment ago, it must have depth, or be watched and be plain or just as it was.
    """
    known, was_aligned = expected.known, expected.by_pixels > -math.inf
    if not known.model.has_whole_surface:
        return None
    is_plain, is_glimpse = is_mostly_plain(known), expected.likeness < 0
    if is_glimpse and ground is NO_GROUND:
        return None
    is_shape = (has_depth := aligner.canvas.has_depth) and is_plain
    is_recent = expected.recent and was_aligned
    may_hold = expected.plain and was_aligned and (expected.recent or expected.watched)
    if (found := _held(expected, aligner, ground) if may_hold else None) is None:
        if not (has_depth or is_recent or (is_plain and expected.watched)):
            return None
        guesses = with_resting([guess(known, pose) for pose in expected.poses], ground)
        level = tuning.HELD_COARSENESS if is_recent else 1.0
        found = Candidate.of(
            [(0.0, aligner.align(each, tuning.MOVED, level)) for each in guesses], ground=ground
        )
    if is_glimpse:
        return found
    return found.as_followed(expected) if is_shape or found.by_pixels > 0 else None


def _held(expected: Expected, aligner: DenseAligner, ground: Ground) -> Candidate | None:
    """By fine steps alone; None unless they settle where the picture agrees as it did. A step falls
    short, so stopping early would draw the pose towards the belief."""
    alignment = aligner.align(guess(expected.known, expected.poses[0]), 0.0)
    if not alignment.is_settled:
        return None
    found = Candidate.of([(0.0, alignment)], ground=ground)
    return found if found.by_pixels > expected.by_pixels - tuning.AS_BEFORE else None
