"""Keeping the grasp flag from chattering, always on the safe side: it falls at once."""

import math

from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.values import GraspEstimate

# How many feasible images in a row it takes at first, after one fall, and after more.
_WAITS = (1, 3, 30)
# A grasp that fails this many times less often than is allowed is not on the edge.
_CLEAR_MARGIN = 10


class Flag:
    """After each fall, it waits for a longer run of feasible images before it rises."""

    def __init__(self) -> None:
        self._up, self._run, self._falls, self._stamp = False, 0, 0, -math.inf

    def rises(self, grasp: GraspEstimate, stamp: float, settings: EstimatorSettings) -> bool:
        """Whether the flag is up, given the grasp and the stamp of the latest image behind it."""
        self._run = self._run + (stamp > self._stamp) if grasp.feasible else 0
        self._stamp = stamp
        if self._up and not grasp.feasible:
            self._falls = min(self._falls + 1, len(_WAITS) - 1)
        elif self._run > 2 * _WAITS[-1]:
            self._falls = 0
        clear = grasp.probability >= 1 - settings.failure_probability / _CLEAR_MARGIN
        self._up = grasp.feasible and (self._up or clear or self._run >= _WAITS[self._falls])
        return self._up
