"""Keeping the grasp flag from chattering, always on the safe side: it falls at once."""

import math

from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.values import GraspEstimate


class Flag:
    """After each fall, it waits for a longer run of feasible images before it rises."""

    def __init__(self) -> None:
        self._up, self._run, self._falls, self._stamp = False, 0, 0, -math.inf

    def rises(self, grasp: GraspEstimate, stamp: float, settings: EstimatorSettings) -> bool:
        """Whether the flag is up, given the grasp and the stamp of the latest image behind it."""
        self._run = self._run + (stamp > self._stamp) if grasp.feasible else 0
        self._stamp = stamp
        if self._up and not grasp.feasible:
            self._falls = min(self._falls + 1, len(tuning.WAITS) - 1)
        elif self._run > 2 * tuning.WAITS[-1]:
            self._falls = 0
        clear = grasp.probability >= 1 - settings.failure_probability / tuning.CLEAR_MARGIN
        self._up = grasp.feasible and (self._up or clear or self._run >= tuning.WAITS[self._falls])
        return self._up
