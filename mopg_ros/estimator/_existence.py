"""Whether an object is really there. Matches can deceive in two ways, by accident or by likeness.

Wrong matches may agree by accident, which their number and precision rule out. Another product
may carry the same logo or lettering, which only the rest of the object's print can rule out.
"""

import math
from typing import NamedTuple

_PRIOR_LOG_ODDS = -3.0
# Wrong matches cluster on similar print, so they agree more often than independent ones would.
_TEMPER = 0.5
_LEAST_PROBABILITY = 0.005
_CERTAIN = 12.0


class Existence(NamedTuple):
    evidence: float
    """The log of the odds against an accident, were wrong matches independent."""
    likeness: float
    """The log of the odds against a look-alike."""

    @property
    def probability(self) -> float:
        return _logistic(_PRIOR_LOG_ODDS + _TEMPER * self.evidence) * _logistic(self.likeness)

    @property
    def possible(self) -> bool:
        """Whether it is worth remembering, in case other views bear it out."""
        return self.probability > _LEAST_PROBABILITY

    def against(self, log_odds: float) -> "Existence":
        """Given a look-alike among our own models, and the odds against that one."""
        return self._replace(likeness=min(self.likeness, log_odds))


def likeness(found: float, expected: float) -> float:
    """The log odds against a look-alike, by the share of the expected landmarks that was found."""
    share = (found + 1.0) / (expected + 1.0)
    return min(max(3.0 * math.log(share / 0.1), -4.0), _CERTAIN) if expected else _CERTAIN


def _logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-min(max(log_odds, -50.0), _CERTAIN)))
