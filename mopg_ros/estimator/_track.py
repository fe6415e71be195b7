"""One physical object over time: the views kept of it, its belief, and its flag."""

import math
from dataclasses import replace

from mopg_ros.estimator._belief import GATE, LOG_POSE_VOLUME, View, believe, drift_of, mixture_of
from mopg_ros.estimator._catalog import Entry
from mopg_ros.estimator._existence import GLIMPSE, PLAIN_LOG_ODDS
from mopg_ros.estimator._flag import Flag
from mopg_ros.estimator._gaussians import overlap
from mopg_ros.estimator.estimates import REPORTED_EXISTENCE, GraspEstimate, ObjectEstimate
from mopg_ros.estimator.grasp_choice import best_grasp
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry._scalar import Vector

_MOST_VIEWS = 8
# Seconds in which nobody can swap an object for its like, or turn it to a side that looks the same.
_MOMENT = 0.25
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
        self.missed_cursorily = False
        self.faint_until = -math.inf
        """Until then it is sought in whole frames only, since a shrunken region hid it."""
        self._kept: dict[View, Vector] = {}
        """Views from distinct viewpoints, with the camera position that each stands for."""
        self._flag = Flag()
        self.add(view, settings)

    @property
    def confirmed(self) -> bool:
        return self.belief.existence.probability >= REPORTED_EXISTENCE

    def is_plain(self, now: float) -> bool:
        """Whether it was seen a moment ago, with no doubt of what it is or how it lies."""
        existence = self.belief.existence
        sure = existence.beyond_doubt and existence.likeness > PLAIN_LOG_ODDS
        return sure and len(self.belief.weights) == 1 and abs(now - self.last_seen) < _MOMENT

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

    def collides(self, view: View) -> bool:
        """Whether the two could not be different objects, for lack of room."""
        gap = math.dist(self.belief.gaussians[0]["position"], view.gaussians[0]["position"])
        return gap < self.entry.clearance

    def add(self, view: View, settings: EstimatorSettings) -> None:
        """Take in a view. Images from one viewpoint repeat their errors, so one stands for all."""
        eye = view.placement[1]
        reach = math.radians(settings.viewpoint_separation) * math.hypot(
            *view.factors[0]["position"]
        )
        near = {
            old: gap
            for old, spot in self._kept.items()
            if old.camera == view.camera and (gap := math.dist(spot, eye)) < reach
        }
        repeated = [old for old in near if not _outshines(old, view)]
        if view.cursory and near:
            likeness = max(v.existence.likeness for v in (view, *near))
            view = replace(view, existence=view.existence._replace(likeness=likeness))
        views = [view, *(old for old in self._kept if old not in repeated)]
        views.sort(key=lambda kept: -kept.stamp)
        self.belief = believe(views, self.entry, settings)

        oldest = views[self.belief.depth - 1].stamp if self.belief.depth < len(views) else -math.inf
        spots = [self._kept.pop(old) for old in repeated if near[old] < reach / 4]
        self._kept = {old: spot for old, spot in self._kept.items() if old.stamp >= oldest}
        if view.stamp >= oldest and (spots or not near.keys() & self._kept.keys()):
            self._kept[view] = spots[0] if spots else eye
        if len(self._kept) > _MOST_VIEWS:
            del self._kept[min(self._kept, key=lambda kept: kept.stamp)]
        if self.missed_cursorily and not view.cursory:
            self.faint_until = view.stamp + _FAINT_SECONDS
        self.watchers[view.camera], self.missed_cursorily = True, False
        self.missing &= view.stamp < self.last_seen
        self.last_seen = max(self.last_seen, view.stamp)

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


def _outshines(old: View, new: View) -> bool:
    """A glimpse never takes the place of a good look."""
    return old.existence.evidence > max(GLIMPSE, 4 * new.existence.evidence) and (
        new.existence.evidence < GLIMPSE
    )


def _refused(grasp: GraspEstimate, reason: str, detail: str) -> GraspEstimate:
    return replace(grasp, feasible=False, reason=reason, detail=detail)
