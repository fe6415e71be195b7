"""Keeping the grasp flag from chattering, always on the safe side: it falls at once."""

import math
from dataclasses import replace

from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import Track
from mopg_ros.values import GraspEstimate

# A fall for these is news of the scene, and no sign of a probability on the edge.
_OF_THE_SCENE = {
    *(
        "blocked",
        "covered",
        "unreachable",
        "skipped",
        "held",
        "stale",
        "depth",
        "up",
        "arm",
        "bin",
        "settling",
    )
}


class Flag:
    """After each fall, it waits for a longer run of feasible images before it rises."""

    def __init__(self) -> None:
        self._up, self._run, self._falls, self._stamp = False, 0, 0, -math.inf
        self._situation, self._misses = (-math.inf, False), 0
        """Falls because the object was not found, which no probability makes up for."""
        self._shown: dict[str, GraspEstimate] = {}

    def steadied(self, grasps: list[GraspEstimate]) -> list[GraspEstimate]:
        """A gripper's grasps, best first. Lest their order chatter, a feasible one's probability
        falls at once, but rises only by a notable step."""
        if grasps[0].gripper is None:
            return grasps

        def steady(new: GraspEstimate) -> GraspEstimate:
            if (old := self._shown.get(new.name)) is None or not (old.feasible and new.feasible):
                return new
            gain, risk = new.probability - old.probability, 1 - old.probability
            small = 0 < gain < tuning.NOTABLE_GAIN * risk
            return replace(new, probability=old.probability) if small else new

        grasps = sorted(map(steady, grasps), key=lambda grasp: -grasp.probability)
        self._shown = {grasp.name: grasp for grasp in grasps}
        return grasps

    def rises(self, grasp: GraspEstimate, track: Track, settings: EstimatorSettings) -> bool:
        """Whether the flag is up, given the object's best grasp."""
        stamp = track.last_seen
        self._run = self._run + (stamp > self._stamp) if grasp.feasible else 0
        was_hidden = grasp.gripper and stamp - self._stamp >= settings.stale_after
        if (
            situation := (track.moved_at, track.belief.doubt > 0.5)
        ) != self._situation or was_hidden:
            # The scene is another, or a fault of the camera has been found.
            self._falls = self._misses = 0
            self._up &= grasp.feasible
        self._stamp, self._situation = stamp, situation
        if self._up and grasp.reason == "missing":
            self._misses += 1
        elif self._up and not grasp.feasible and grasp.reason not in _OF_THE_SCENE:
            self._falls = min(self._falls + 1, len(tuning.WAITS) - 1)
        elif self._run > 2 * tuning.WAITS[-1]:
            self._falls = self._misses = 0
        clear = grasp.probability >= 1 - settings.failure_probability / tuning.CLEAR_MARGIN
        wait = max(0 if clear else tuning.WAITS[self._falls], tuning.WAITS[1] * (self._misses > 1))
        self._up = grasp.feasible and (self._up or self._run >= wait)
        return self._up
