"""Checking the rough poses that a search by edges and shape gives, place by place."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._candidate import Candidate, guess
from mopg_ros.estimator.appearance._claims import Claims
from mopg_ros.estimator.appearance._equivalents import nearest_equivalent, upright_equivalent
from mopg_ros.estimator.appearance._resting import with_resting
from mopg_ros.estimator.appearance._rivals import distinct_poses, turned_in_place
from mopg_ros.estimator.detection import Expected, Hypothesis
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Alignment, DenseAligner
from mopg_ros.estimator.recognition import Ground, ShapeSearch
from mopg_ros.geometry.poses import angle_between
from mopg_ros.values import ScaledPose


class ShapeCheck:
    """Of one model in one picture."""

    def __init__(
        self,
        known: KnownModel,
        aligner: DenseAligner,
        ground: Ground,
        expected: Sequence[Expected],
    ) -> None:
        self._known, self._aligner, self._ground = known, aligner, ground
        self._followed = [p for each in expected if each.known is known for p in each.poses[::-1]]

    def candidates(self, search: ShapeSearch, most: int) -> list[Candidate]:
        """Each round ranks the rough poses again, without what the last one has explained."""
        claims, found = Claims(self._aligner.canvas), list[Candidate]()
        rough, objects = search.poses(), list[Candidate]()
        while (count := len(objects)) < most:
            for each in self._round(rough, search):
                found.append(each)
                # A rough pose beside an object may slide onto it, and would do so in every round.
                pose = each.alignment.hypothesis.pose
                if each.log_odds > 0 and not any(o.stands_at(self._known, pose) for o in objects):
                    objects.append(each)
                    claims.add(each.alignment, 1)
            if len(objects) == count:
                break
            search = search.without(claims.are_taken)
            rough = search.ranked(self._untried(rough, found))
        return found

    def _untried(self, rough: Array, found: Sequence[Candidate]) -> Array:
        for candidate in found:
            rough = rough[~self._known.collisions(candidate.alignment.hypothesis.pose[:2], rough)]
        return rough

    def _round(self, rough: Array, search: ShapeSearch) -> Iterator[Candidate]:
        """The best places in turn, until several have shown nothing."""
        misses = 0
        while len(rough) and misses < tuning.MOST_MISSES:
            here = self._known.collisions(_pose_in(rough[0])[:2], rough)
            candidate, rough = self._at(rough[here], search), rough[~here]
            misses += candidate.log_odds < 0
            yield candidate

    def _at(self, rough: Array, search: ShapeSearch) -> Candidate:
        """With the best poses for one place as its modes, and those that turn it in that place.
        Each gets a glance, and the promising ones a fine fit."""
        known, first = self._known, tuning.FIRST_ALIGNMENTS
        turned = [(*p[0], *p[1]) for p in turned_in_place(known, _pose_in(rough[0]))]
        rough = np.vstack([rough, search.polished(np.reshape(turned, (-1, 7)))])
        poses = map(_pose_in, rough[np.argsort(-rough[:, 7], kind="stable")])
        starts = [
            guess(known, each) for each in distinct_poses(known, poses, tuning.MOST_ALIGNMENTS)
        ]
        glances = self._glances(starts[:first])
        if (glimpse := Candidate.of(glances, ground=self._ground)).log_odds < tuning.HOPELESS:
            return glimpse
        modes = Candidate.of(glances + self._glances(starts[first:]), ground=self._ground).modes
        least = modes[0].log_odds - tuning.OUTCLASSED
        near = (mode.alignment.hypothesis.pose for mode in modes if mode.log_odds > least)
        kept = map(self._as_kept, distinct_poses(known, near, tuning.MOST_ALIGNMENTS))
        finalists = with_resting([guess(known, pose) for pose in kept], self._ground)
        alignments = [(0.0, self._aligner.align(each, tuning.GLANCED)) for each in finalists]
        return Candidate.of(alignments, ground=self._ground)

    def _glances(self, starts: Sequence[Hypothesis]) -> list[tuple[float, Alignment]]:
        ways = with_resting(starts, self._ground)
        return [(0.0, self._aligner.align(each, tuning.ROUGH, tuning.GLANCE)) for each in ways]

    def _as_kept(self, pose: ScaledPose) -> ScaledPose:
        """The equivalent pose that a belief would hold, or the object would seem to jump."""
        known = self._known
        if len(planes := self._ground.planes_for(known.radius)):
            table = min(planes, key=lambda plane: abs(plane @ np.append(pose[1], 1.0)))
            pose = upright_equivalent(known, pose, table[:3])
        for followed in self._followed:
            if known.collides(followed[:2], pose[:2]):
                nearest = nearest_equivalent(known, pose, followed[0])
                pose = nearest if angle_between(nearest[0], followed[0]) < math.pi / 2 else pose
        return pose


def _pose_in(row: Array) -> ScaledPose:
    values = row.tolist()
    return tuple(values[:4]), tuple(values[4:7]), 1.0
