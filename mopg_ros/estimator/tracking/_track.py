"""One physical object over time: its belief, who sees it, and its flag."""

import math
from dataclasses import replace

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping import Flag, best_grasp
from mopg_ros.estimator.matching import Entry
from mopg_ros.estimator.sensing import PLAIN_LOG_ODDS, overlap
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking._belief import View, drift_of, mixture_of
from mopg_ros.estimator.tracking._history import History
from mopg_ros.estimator.tracking._moves import GATE, LOG_POSE_VOLUME
from mopg_ros.geometry.placements import Placement
from mopg_ros.values import GraspEstimate, ObjectEstimate, placement_of

# Seconds in which nobody can swap an object for its like, or turn it to a side that looks the same.
MOMENT = 0.25
_FAINT_SECONDS = 30.0


class Track:
    def __init__(
        self, identity: int, entry: Entry, view: View, settings: EstimatorSettings
    ) -> None:
        self.id, self.entry = identity, entry
        self.first_seen = self.last_seen = view.stamp
        self.watchers: dict[str, bool] = {}
        """The cameras that have seen it, and whether each did when it last looked."""
        self.missing, self.moved_at = False, -math.inf
        self.faint_until = -math.inf
        """Until then it is sought in whole frames only, since a shrunken region hid it."""
        self._missed_cursorily = False
        self._history, self._flag = History(), Flag()
        self.add(view, settings)

    def is_plain(self, now: float) -> bool:
        """Whether it was seen a moment ago, with no doubt of what it is or how it lies."""
        existence = self.belief.existence
        sure = existence.beyond_doubt and existence.likeness > PLAIN_LOG_ODDS
        return sure and len(self.belief.weights) == 1 and abs(now - self.last_seen) < MOMENT

    def affinity(self, view: View, settings: EstimatorSettings) -> float:
        """The log odds that a view shows this object where it was, and not another anywhere."""
        drift, total = drift_of(settings, view.stamp - self.last_seen), 0.0
        for i, weight in enumerate(self.belief.weights.tolist()):
            for j, log_weight in enumerate(view.factors["log_weight"].tolist()):
                squared, log_density = overlap(
                    self.belief.gaussians, i, view.gaussians, j, drift, self.entry.radius
                )
                total += weight * math.exp(log_weight + log_density) if squared < GATE else 0.0
        return math.log(total) + LOG_POSE_VOLUME if total else -math.inf

    def distance_to(self, gaussians: Array) -> float:
        """Between the heaviest of those modes and the heaviest of its own."""
        return math.dist(_heaviest(self.belief.gaussians)[1], _heaviest(gaussians)[1])

    def collides(self, gaussians: Array) -> bool:
        """Whether those modes could not be another object's, for lack of room."""
        return self.entry.collides(_heaviest(self.belief.gaussians), _heaviest(gaussians))

    def add(self, view: View, settings: EstimatorSettings) -> None:
        self.belief = self._history.add(view, self.entry, settings)
        self.confirmed = self.belief.existence.likely
        if self._missed_cursorily and not view.cursory:
            self.faint_until = view.stamp + _FAINT_SECONDS
        self.watchers[view.camera], self._missed_cursorily = True, False
        self.missing &= view.stamp < self.last_seen
        self.last_seen = max(self.last_seen, view.stamp)

    def miss(self, camera: str, *, cursory: bool, elsewhere: bool) -> None:
        """A camera has looked for it in vain.

        That counts if this camera saw it last time, or has just found its like `elsewhere`.
        """
        if self.watchers.get(camera):
            self.missing, self.watchers[camera] = True, False
        self.missing |= elsewhere
        self._missed_cursorily = self.missing and cursory

    def estimate(self, now: float, settings: EstimatorSettings) -> ObjectEstimate:
        belief, age = self.belief, max(now - self.last_seen, 0.0)
        model, existence = self.entry.model, belief.existence.probability
        mixture = mixture_of(belief.weights, belief.gaussians, self.entry, settings, age)
        grasp = best_grasp(model, mixture, existence, belief.dropped, settings)
        if age >= settings.stale_after - 1e-6:
            grasp = _refused(grasp, "stale", f"not seen for {age:.1f} s")
        elif self.missing:
            grasp = _refused(grasp, "missing", "not found where it was last seen")
        elif not self._flag.rises(grasp, self.last_seen, settings) and grasp.feasible:
            grasp = _refused(grasp, "settling", "the probability has only just recovered")
        return ObjectEstimate(
            model.name, self.id, existence, mixture, belief.dropped, self.last_seen, grasp
        )


@kernel
def _heaviest(gaussians: Array) -> Placement:
    return placement_of(gaussians[0])


def _refused(grasp: GraspEstimate, reason: str, detail: str) -> GraspEstimate:
    return replace(grasp, feasible=False, reason=reason, detail=detail)
