"""Weighing each detection's modes and its existence, by aligning it with the image's pixels."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum, auto

import numpy as np

from mopg_ros._common import Array
from mopg_ros._side_job import in_parallel
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._candidate import Candidate
from mopg_ros.estimator.appearance._claims import Claims
from mopg_ros.estimator.appearance._flat_print import is_flat_print
from mopg_ros.estimator.appearance._following import followed
from mopg_ros.estimator.appearance._proposals import Proposed, candidate_of
from mopg_ros.estimator.appearance._rivals import same_pose
from mopg_ros.estimator.appearance._shapes import ShapeCheck
from mopg_ros.estimator.appearance.cues import fits
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.detection import (
    Detection,
    Differences,
    Expected,
    ImageSearch,
    log_odds_between,
)
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import (
    MOST_STRAIN,
    Alignment,
    Canvas,
    DenseAligner,
    is_mostly_plain,
    printed_share,
)
from mopg_ros.estimator.recognition import NO_GROUND, EdgeMaps, Ground, ShapeSearch, ground_in
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.values import ScaledPose


class Scope(IntEnum):
    """Which models are sought by their edges and shape."""

    NONE = auto()
    PLAIN = auto()
    """The mostly plain ones, if there is depth."""
    ALL = auto()
    """With depth, all. Without it, those that have next to no print."""

    def covers(self, known: KnownModel, has_depth: bool) -> bool:
        if self is Scope.ALL:
            return has_depth or printed_share(known) < tuning.BARE
        return self is Scope.PLAIN and has_depth and is_mostly_plain(known)


class Verification:
    """Objects that have no whole surface, or that the picture does not show, stay as they are.

    Objects that no matches show are sought where they are `expected` or proposed, and by their
    edges and shape as far as the `Scope` goes.
    """

    def __init__(
        self,
        image: ImageSearch,
        expected: Sequence[Expected],
        settings: EstimatorSettings,
        proposals: Sequence[Proposed] = (),
        depth_model: DepthModel | None = None,
    ) -> None:
        """Without its camera's `depth_model`, the picture is measured for one."""
        self._proposals = proposals
        self.alignments: dict[Detection, Alignment] = {}
        """Of the `objects` that were compared with the picture."""
        self._image, self._expected, self._settings = image, expected, settings
        self._aligner: DenseAligner | None = None
        if (picture := image.features.picture) and (
            image.catalog.with_surfaces or picture.depth is not None
        ):
            shot = picture, image.features.camera
            canvas = Canvas(*shot, depth_model or DepthModel.measured(*shot))
            self._aligner = DenseAligner(canvas, image.keypoints, settings)

    def objects(self, detections: list[Detection], scope: Scope) -> list[Detection]:
        candidates, unseen = self.candidates(detections, scope)
        self.alignments = {c.detection: c.alignment for c in candidates if c.is_worth_keeping}
        self._mark_prints(objects := [*self.alignments, *unseen])
        return objects

    def candidates(
        self, detections: list[Detection], scope: Scope
    ) -> tuple[list[Candidate], list[Detection]]:
        """The candidates, likeliest first; and the detections that could not be aligned."""
        if (aligner := self._aligner) is None or not self._image.catalog.with_surfaces:
            return [], detections
        canvas, keypoints, expected = aligner.canvas, self._image.keypoints, self._expected
        found = [
            Candidate.of(alignments, each)
            for each in _likeliest(detections)
            if (alignments := self._alignments_of(each, aligner))
        ]
        unseen = [each for each in detections if all(each is not c.source for c in found)]
        models = self._image.catalog.with_surfaces
        ground = NO_GROUND
        if (scope is not Scope.NONE or self._proposals) and canvas.has_depth:
            ground = ground_in(canvas, aligner.depth_noise, min(known.radius for known in models))
        lost = [each for each in expected if not _is_found(each, found)]
        found += filter(None, (followed(each, aligner, ground) for each in lost))
        found += [candidate_of(each, aligner) for each in self._proposals]
        if ground is not NO_GROUND:
            found = [candidate.given(None, ground) for candidate in found]
        if sought := [known for known in models if scope.covers(known, canvas.has_depth)]:
            claims = _compete(found, canvas, keypoints, ground)[1]
            found += self._by_shape(sought, aligner, ground, claims)
        return _compete(found, canvas, keypoints, ground)[0], unseen

    def _mark_prints(self, objects: list[Detection]) -> None:
        if not (self._aligner and self._aligner.canvas.has_depth):
            return
        likely = [each for each in objects if each.existence.likely]
        for each in (each for each in likely if len(each.leader.known.features)):
            own = self.alignments.get(each)
            stands_out = own and 2 * own.edges["ends"].sum() > len(own.edges)
            is_print = not stands_out and is_flat_print(
                each, likely, self._aligner.canvas, self._aligner.depth_noise
            )
            if is_print is not None:
                each.differences = (each.differences or Differences())._replace(level=is_print)

    def _by_shape(
        self, sought: list[KnownModel], aligner: DenseAligner, ground: Ground, claims: Claims
    ) -> list[Candidate]:
        """In what the claims leave."""
        maps = EdgeMaps(aligner.canvas)

        def seek(known: KnownModel) -> list[Candidate]:
            search = ShapeSearch(known, aligner.sensor_for(known), ground, maps)
            check = ShapeCheck(known, aligner, ground, self._expected)
            return check.candidates(search.without(claims.are_taken), self._settings.max_objects)

        found = in_parallel(seek, sought, self._image.threads)
        return [candidate for own in found for candidate in own]

    def _alignments_of(
        self, detection: Detection, aligner: DenseAligner
    ) -> list[tuple[float, Alignment]]:
        """An alignment of each mode with its log odds by the matches; none outside the picture."""
        known, relief, sure = (
            detection.leader.known,
            detection.relief,
            detection.existence.beyond_doubt,
        )
        if not known.model.has_whole_surface:
            return []
        # Depth would only refute a pack of another size, or a picture, which tracking can name.
        impostor = sure and relief and (relief.flat or abs(relief.size - 1) > 1.5 * MOST_STRAIN)
        alignments: list[tuple[float, Alignment]] = []
        tried: list[ScaledPose] = []
        for odds, mode in detection.plausible_modes:
            if len(alignments) < tuning.MOST_ALIGNMENTS and not any(
                same_pose(known, mode.pose, pose, tuning.SAME_START) for pose in tried
            ):
                slack = tuning.ROUGH * (len(mode.inliers) <= tuning.MANY_MATCHES)
                is_held = not slack and len(detection.modes) == 1 and mode in self._image.held
                level = tuning.HELD_COARSENESS if is_held else 1.0
                alignments.append((odds, aligner.align(mode, slack, level, not impostor)))
                tried.append(mode.pose)
        return [] if sure and len(alignments[0][1].patches) < tuning.LEAST_PATCHES else alignments


def _likeliest(detections: list[Detection]) -> list[Detection]:
    return sorted(detections, key=lambda each: -each.existence.probability)[: tuning.MOST_VERIFIED]


def _is_found(expected: Expected, found: list[Candidate]) -> bool:
    return any(c.log_odds > 0 and c.stands_at(expected.known, expected.poses[0]) for c in found)


def _compete(
    found: list[Candidate], canvas: Canvas, keypoints: Array, ground: Ground
) -> tuple[list[Candidate], Claims]:
    """Score the candidates, likeliest first, each on the pixels that no earlier one explains."""
    claims = Claims(canvas)
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda candidate: -candidate.precedence):
        alignment = candidate.alignment
        if any(other.stands_at(candidate.known, alignment.hypothesis.pose) for other in kept):
            continue
        if (owners := claims.owners(alignment.patches["spot"])).any():
            shares = np.bincount(owners, fits(alignment.patches) * alignment.patches["area"])
            k = int(shares[1:].argmax())
            if (
                shares[k + 1] > tuning.RIVALRY * shares.sum()
                and kept[k].known is not candidate.known
            ):
                kept[k] = _against(kept[k], candidate, keypoints)
            candidate = candidate.given(claims, ground)
        kept.append(candidate)
        if candidate.log_odds > 0:
            claims.add(candidate.alignment, len(kept))
    return kept, claims


def _against(owner: Candidate, rival: Candidate, keypoints: Array) -> Candidate:
    """The owner with its odds lowered by another model that explains the same pixels."""
    lead = owner.modes[0].by_picture - rival.modes[0].by_picture
    by_matches = log_odds_between(owner.alignment.hypothesis, rival.alignment.hypothesis, keypoints)
    own, other = (min(each.log_odds, tuning.MOST_LOG_ODDS) for each in (owner, rival))
    lead = max(lead + tuning.TRUST_IN_MATCHES * by_matches, own - other, tuning.LEAST_LEAD)
    return replace(owner, log_odds=min(own, lead + float(np.logaddexp(0, -other))))
