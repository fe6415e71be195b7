"""An object that may be there, with the odds that aligning each of its modes gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._claims import Claims
from mopg_ros.estimator.appearance._likelihood import (
    Terms,
    log_odds_of,
    match_terms,
    proposer_terms,
    terms_of,
)
from mopg_ros.estimator.appearance.cues import Cues, cues_of, differences_in
from mopg_ros.estimator.detection import Detection, Existence, Expected, Hypothesis
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Alignment, is_mostly_plain
from mopg_ros.estimator.recognition import NO_GROUND, Ground
from mopg_ros.values import MATCH, ScaledPose

_NO_MATCHES = np.zeros(0, MATCH)


def guess(known: KnownModel, pose: ScaledPose) -> Hypothesis:
    return Hypothesis(known, pose, _NO_MATCHES, 0.0)


class ScoredAlignment(NamedTuple):
    alignment: Alignment
    cues: Cues
    by_matches: float
    """This and the next are log odds against the object's other modes."""
    by_picture: float

    @property
    def log_odds(self) -> float:
        return tuning.TRUST_IN_MATCHES * self.by_matches + self.by_picture


def _without_bias(modes: list[ScoredAlignment]) -> list[ScoredAlignment]:
    """Of two like sides, one is always modelled a little better, and would win in every view."""
    best = max(mode.by_picture for mode in modes)
    bias, leak = tuning.SIDE_BIAS, tuning.BIAS_LEAK
    return [
        mode._replace(by_picture=mode.by_picture + (1 - leak) * min(best - mode.by_picture, bias))
        for mode in modes
    ]


@dataclass(eq=False)
class Candidate:
    modes: list[ScoredAlignment]
    """Likeliest first."""
    source: Detection | None
    """None unless matches have found it."""
    log_odds: float
    """The log odds that the object exists."""
    by_pixels: float
    """Those by which it could be followed, were there no matches."""
    expected: Expected | None = None
    by_proposer: float | None = None
    """If it was proposed: the log odds of its score, against those of a usual one."""

    @classmethod
    def of(
        cls,
        alignments: Sequence[tuple[float, Alignment]],
        source: Detection | None = None,
        claims: Claims | None = None,
        ground: Ground = NO_GROUND,
    ) -> "Candidate":
        """Each alignment comes with its log odds by the matches."""
        modes = []
        for by_matches, alignment in alignments:
            claimed = claims.owners(alignment.patches["spot"]) > 0 if claims else None
            cues = cues_of(alignment, claimed, ground)
            by_picture = tuning.SHARPNESS * log_odds_of(terms_of(cues))
            modes.append(ScoredAlignment(alignment, cues, by_matches, by_picture))
        best = (modes := sorted(_without_bias(modes), key=lambda mode: -mode.log_odds))[0]
        # An outline alone is weak evidence anywhere in a picture, but enough where it is expected.
        is_plain = is_mostly_plain(best.alignment.hypothesis.known)
        by_pixels = log_odds_of(terms_of(best.cues)) + is_plain * tuning.STILL_THERE
        by_keypoints = match_terms(source.existence) if source else None
        return cls(modes, source, log_odds_of(terms_of(best.cues, by_keypoints)), by_pixels)

    def given(self, claims: Claims | None, ground: Ground) -> "Candidate":
        alignments = [(mode.by_matches, mode.alignment) for mode in self.modes]
        again = Candidate.of(alignments, self.source, claims, ground)
        if self.by_proposer is not None:
            return again.as_proposed(self.by_proposer)
        return again if self.expected is None else again.as_followed(self.expected)

    def as_proposed(self, by_proposer: float) -> "Candidate":
        """It may be right however it looks, since it may be hidden."""
        log_odds = self.log_odds + log_odds_of(proposer_terms(by_proposer))
        log_odds = float(np.logaddexp(log_odds, tuning.PROPOSED_UNSEEN))
        return replace(self, log_odds=log_odds, by_proposer=by_proposer)

    def as_followed(self, expected: Expected) -> "Candidate":
        """Finding an object where it is expected cannot make its identity any surer, unless more of
        its shape shows than before, as when a neighbour has been taken."""
        log_odds = min(self.log_odds + tuning.STILL_THERE, expected.likeness)
        if self.modes[0].cues.deep:
            log_odds = max(log_odds, self.log_odds - tuning.LUCKY_IMAGE)
        return replace(self, log_odds=log_odds, expected=expected)

    @property
    def shared_terms(self) -> Terms:
        """Those of the likelihood that all its modes have in common."""
        terms = match_terms(self.source.existence) if self.source else {}
        return terms if self.by_proposer is None else terms | proposer_terms(self.by_proposer)

    @property
    def alignment(self) -> Alignment:
        return self.modes[0].alignment

    @property
    def known(self) -> KnownModel:
        return self.alignment.hypothesis.known

    @property
    def is_afresh(self) -> bool:
        """Whether the search by edges and shape has found it."""
        return self.source is None and self.expected is None and self.by_proposer is None

    @property
    def is_worth_keeping(self) -> bool:
        """Any picture has outlines that fit loosely, and without depth more views add nothing."""
        return not self.is_afresh or self.log_odds > 0 or bool(self.modes[0].cues.deep)

    @property
    def precedence(self) -> float:
        """A small shape may fit a part of a large one, so the one that explains more goes first."""
        size = math.log((1 + self.modes[0].cues.fitting) / tuning.USUAL_FITTING)
        return self.log_odds + (self.source is None) * tuning.FOR_SIZE * size

    def stands_at(self, known: KnownModel, pose: ScaledPose) -> bool:
        """Whether an object of that model at that pose would overlap this one."""
        return known is self.known and known.collides(self.alignment.hypothesis.pose[:2], pose[:2])

    @property
    def detection(self) -> Detection:
        log_odds = min(self.log_odds, tuning.MOST_LOG_ODDS)
        # An object that looks right is no accident either.
        evidence = max(
            self.source.existence.evidence if self.source else tuning.NO_ACCIDENT,
            tuning.NO_ACCIDENT + tuning.PER_ALIGNMENT * log_odds,
        )
        modes = [(mode.log_odds, mode.alignment.hypothesis) for mode in self.modes]
        relief = self.source.relief if self.source else None
        # Other views add to a plain shape. A printed one would show its print in them.
        is_shape = self.is_afresh and bool(self.modes[0].cues.deep) and is_mostly_plain(self.known)
        existence = Existence(evidence, log_odds, is_shape=is_shape)
        differences = differences_in(self.alignment)
        leader = self.alignment.hypothesis
        return Detection(leader, existence, modes, relief, differences, self.by_pixels)
