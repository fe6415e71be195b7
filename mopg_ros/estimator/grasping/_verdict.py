"""An object's estimate as it goes out: its belief, its best grasp, and its flag."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from mopg_ros.estimator.grasping._choice import best_grasp
from mopg_ros.estimator.grasping._flag import Flag
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import Track, model_pose
from mopg_ros.values import GraspEstimate, ObjectEstimate

_LEAST_EXISTENCE_SHOWN = 0.02


class Judge:
    """Remembers each object's flag for as long as the object is tracked."""

    def __init__(self) -> None:
        self._flags: WeakKeyDictionary[Track, Flag] = WeakKeyDictionary()

    def estimates(
        self, tracks: list[Track], now: float, settings: EstimatorSettings
    ) -> list[ObjectEstimate]:
        return [
            self._estimate(track, max(now - track.last_seen, 0.0), settings)
            for track in tracks
            if track.belief.existence.probability >= _LEAST_EXISTENCE_SHOWN
            and now - track.last_seen < settings.forget_after
        ]

    def _estimate(self, track: Track, age: float, settings: EstimatorSettings) -> ObjectEstimate:
        belief, flag = track.belief, self._flags.setdefault(track, Flag())
        model, existence = track.known.model, belief.existence.probability
        mixture = model_pose(belief.mixture, track.known, settings, age)
        grasp = best_grasp(model, mixture, existence, belief.dropped, settings)
        if age >= settings.stale_after - 1e-6:
            grasp = _refused(grasp, "stale", f"not seen for {age:.1f} s")
        elif track.missing:
            grasp = _refused(grasp, "missing", "not found where it was last seen")
        elif not flag.rises(grasp, track.last_seen, settings) and grasp.feasible:
            grasp = _refused(grasp, "settling", "the probability has only just recovered")
        return ObjectEstimate(
            model.name, track.id, existence, mixture, belief.dropped, track.last_seen, grasp
        )


def _refused(grasp: GraspEstimate, reason: str, detail: str) -> GraspEstimate:
    return replace(grasp, feasible=False, reason=reason, detail=detail)
