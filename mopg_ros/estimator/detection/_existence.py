"""Whether an object is really there. Matches can deceive in two ways, by accident or by likeness.

Wrong matches may agree by accident, which their number and precision rule out. Another product
may carry the same logo or lettering, which only the rest of the object's texture can rule out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mopg_ros.estimator.detection import _tuning as tuning
from mopg_ros.estimator.detection._coverage import Coverage
from mopg_ros.values import REPORTED_EXISTENCE

_LEAST_PROBABILITY = 1e-3
_CERTAIN = 12.0


class Existence(NamedTuple):
    evidence: float
    """The log of the odds against an accident, were wrong matches independent."""
    likeness: float
    """The log of the odds against a look-alike."""
    coverage: Coverage | None = None
    """None once rivals or several views have a say in the likeness."""
    is_shape: bool = False
    """Whether a search of the depth has found its plain shape afresh."""

    @classmethod
    def of(cls, evidence: float, coverage: Coverage | None, reach: float) -> "Existence":
        """`reach` is the spread of the matches over that of all the model's features."""
        likeness = tuning.PATCH_LOG_ODDS + 30 * max(reach - tuning.PATCH_REACH, 0.0)
        return cls(evidence, min(likeness, coverage.log_odds if coverage else _CERTAIN), coverage)

    @property
    def probability(self) -> float:
        return logistic(tuning.PRIOR_LOG_ODDS + tuning.TEMPER * self.evidence) * logistic(
            self.likeness
        )

    @property
    def likely(self) -> bool:
        return self.probability >= REPORTED_EXISTENCE

    @property
    def possible(self) -> bool:
        """Whether it is worth remembering, in case other views bear it out."""
        return self.probability > _LEAST_PROBABILITY

    @property
    def beyond_doubt(self) -> bool:
        """Whether the matches are too many for an accident, and a look-alike is unlikely."""
        return self.evidence > tuning.GLIMPSE and self.likeness > 0

    @property
    def plain(self) -> bool:
        """Whether it is `beyond_doubt`, at over 100 to 1 against a look-alike."""
        return self.beyond_doubt and self.likeness > tuning.PLAIN_LOG_ODDS

    def outshines(self, other: "Existence") -> bool:
        """Whether this view has many matches, and the other only about four or fewer."""
        return (
            other.evidence < tuning.GLIMPSE < self.evidence and self.evidence > 4 * other.evidence
        )

    def against(self, log_odds: float) -> "Existence":
        """With its likeness capped by the log odds against a rival model."""
        return self if log_odds > self.likeness else Existence(self.evidence, log_odds)

    def keeping(self, share: float) -> "Existence":
        """With only this share of its matches, since another object explains the rest."""
        if self.coverage is None:
            return self._replace(evidence=share * self.evidence)
        coverage = self.coverage._replace(chances=share * self.coverage.chances)
        return Existence(share * self.evidence, min(self.likeness, coverage.log_odds), coverage)


class Differences(NamedTuple):
    """By one image: the probabilities that a thing in plain view is not as its model says."""

    colour: float = 0.0
    texture: float = 0.0
    mirrored: float | None = None
    """None if that was not tried."""
    level: float | None = None
    """That it is a print, level with its surroundings; None if the depth cannot tell."""
    unlike: float = 0.0
    """The share of the model's texture in plain view that the picture does not match."""
    swapped: float = 0.0
    """As `colour`, were the picture's red and blue exchanged."""


def pooled(views: Sequence[Existence], agreement: float) -> Existence:
    """Over views from different sides, given the log odds that they agree by more than accident.

    A look-alike looks alike from every side, so the best view decides that. Glimpses add up to one
    view, each landmark counting once; and so does what each side shows of a shape.
    """
    likeness = max(view.likeness for view in views)
    glimpses = [view.coverage for view in views if view.coverage and view.evidence < tuning.GLIMPSE]
    if len(glimpses) > 1:
        likeness = max(likeness, min(Coverage.together(glimpses).log_odds, tuning.PATCH_LOG_ODDS))
    if len(shapes := sorted(view.likeness for view in views if view.is_shape)) > 1:
        others = sum(max(each - tuning.CHANCE_SHAPE, 0.0) for each in shapes[:-1])
        likeness = max(likeness, min(shapes[-1] + tuning.TEMPER * others, tuning.GLIMPSED_SHAPE))
    return Existence(sum(view.evidence for view in views) + agreement, likeness)


def logistic(log_odds: float, cap: float = _CERTAIN) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -50.0), cap)))
