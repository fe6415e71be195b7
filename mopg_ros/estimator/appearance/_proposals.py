"""Fitting another estimator's pose to the pixels, beside the poses that it may be mistaken for."""

import math
from dataclasses import replace
from typing import NamedTuple

from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._candidate import Candidate, guess
from mopg_ros.estimator.appearance._rivals import turned_in_place
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Alignment, DenseAligner
from mopg_ros.values import ScaledPose


class Proposed(NamedTuple):
    known: KnownModel
    pose: ScaledPose
    """T_camera_centre."""
    score: float


def candidate_of(proposed: Proposed, aligner: DenseAligner) -> Candidate:
    """With the proposal and its best rivals as its modes."""
    known, pose, score = proposed

    def aligned(start: ScaledPose, coarseness: float = 1.0) -> Alignment:
        return aligner.align(
            replace(guess(known, start), proposed=start), tuning.PROPOSED, coarseness
        )

    glances = [(0.0, aligned(each, tuning.GLANCE)) for each in turned_in_place(known, pose)]
    rivals = Candidate.of(glances).modes[: tuning.MOST_RIVALS] if glances else []
    starts = filter(None, (mode.alignment.hypothesis.proposed for mode in rivals))
    alignments = [(0.0, aligned(pose))]
    alignments += [(tuning.AGAINST_PROPOSER, aligned(start)) for start in starts]
    odds = math.log(score / (1 - score)) - tuning.USUAL_SCORE if 0 < score < 1 else 0.0
    return Candidate.of(alignments).as_proposed(
        min(max(odds, -tuning.USUAL_SCORE), tuning.USUAL_SCORE)
    )
