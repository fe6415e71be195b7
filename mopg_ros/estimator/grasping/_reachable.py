"""What is known of the arm's reach to one object's candidates, which is costly to find out."""

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.reach import Reach, ReachTest
from mopg_ros.geometry.balls import balls_round
from mopg_ros.geometry.poses import transformed

# What a grasp counts that the arm cannot make, so that the best of those still come in order.
_FUTILE = 1e-3


class Reachable:
    """Without a test, every grasp is."""

    def __init__(
        self, test: ReachTest | None, candidates: Candidates, T_fixed_model: Array
    ) -> None:
        self._test, self._chances = test, np.full(len(candidates), np.nan)
        self._load = _balls_round(candidates).copy() if test else np.zeros((0, 4))
        self._load[:, :3] = transformed(T_fixed_model, self._load[:, :3])

    def chances(self, rows: Array) -> Array:
        """(R,) that the arm makes each. One that has not been tried counts as sure, for as long as
        more may be tried."""
        untried = 1.0 if self._has_time else _FUTILE / 2
        return np.asarray(np.nan_to_num(self._chances[rows], nan=untried))

    def learn(self, rows: Array, poses: Array) -> bool:
        """Try those of some candidates, at T_fixed_grasp, that are new. Returns if any were."""
        new = np.flatnonzero(np.isnan(self._chances[rows]))
        if not (self._test and self._has_time and len(new)):
            return False
        for k in new:
            self._chances[rows[k]] = max(1 - self._test(poses[k], self._load).risk, _FUTILE)
        return True

    def settled(self, rows: Array, poses: Array) -> list[Reach]:
        """For the grasps that are chosen. Another posture is sought only if none can do without."""
        if not self._test:
            return [Reach(0.0, pose) for pose in poses]
        thorough = not (self._chances[rows] > 1 - tuning.GOOD_ENOUGH).any()
        return [self._test(pose, self._load, thorough) for pose in poses]

    @property
    def _has_time(self) -> bool:
        return bool(np.isfinite(self._chances).sum() < tuning.MOST_REACHES)


@weakly_cached
def _balls_round(candidates: Candidates) -> Array:
    return balls_round(candidates.solid.points, candidates.solid.normals)
