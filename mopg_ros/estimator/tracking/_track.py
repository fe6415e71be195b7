"""One physical object over time: its belief, and who sees it."""

import math

from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.sensing import Expected
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._attention import predicted
from mopg_ros.estimator.tracking._belief import View, drift_of
from mopg_ros.estimator.tracking._exposure import Exposure
from mopg_ros.estimator.tracking._history import History
from mopg_ros.geometry.placements import Placement
from mopg_ros.mixture.operations.components import overlap, placement_in


class Track:
    def __init__(
        self, identity: int, known: KnownModel, view: View, settings: EstimatorSettings
    ) -> None:
        self.id, self.known = identity, known
        self.first_seen = self.last_seen = view.stamp
        self.watchers: dict[str, bool] = {}
        """The cameras that have seen it, and whether each did when it last looked."""
        self.missing, self.moved_at = False, -math.inf
        self.faint_until = -math.inf
        """Until then it is sought in whole frames only, since a shrunken region hid it."""
        self._missed_cursorily = False
        self._history = History()
        self.add(view, settings)

    def affinity(self, view: View, settings: EstimatorSettings) -> float:
        """The log odds that a view shows this object where it was, and not another anywhere."""
        drift, total = drift_of(settings, view.stamp - self.last_seen), 0.0
        for i, weight in enumerate(self.belief.mixture.weights.tolist()):
            for j, other in enumerate(view.evidence.mixture.weights.tolist()):
                squared, log_density = overlap(
                    self.belief.mixture.arrays, i, view.components, j, drift, self.known.radius
                )
                total += weight * other * math.exp(log_density) if squared < tuning.GATE else 0.0
        return math.log(total) + tuning.LOG_POSE_VOLUME if total else -math.inf

    @property
    def placement(self) -> Placement:
        """Of its centre, in its heaviest mode."""
        return placement_in(self.belief.mixture.arrays, 0)

    def expected(self, exposure: Exposure) -> Expected:
        mixture, existence = self.belief.mixture, self.belief.existence
        modes = [k for k, w in enumerate(mixture.weights.tolist()) if w > tuning.LEAST_WEIGHT_TRIED]
        poses = [predicted(mixture.arrays, k, exposure.placement) for k in modes]
        plain = (
            existence.plain
            and len(mixture) == 1
            and abs(exposure.stamp - self.last_seen) < tuning.MOMENT
        )
        return Expected(self.known, poses, self.watchers.get(exposure.name, False), plain)

    def collides(self, view: View) -> bool:
        """Whether a view could not be of another object, for lack of room."""
        return self.known.collides(self.placement, placement_in(view.components, 0))

    def add(self, view: View, settings: EstimatorSettings) -> None:
        self.belief = self._history.add(view, self.known, settings)
        self.confirmed = self.belief.existence.likely
        if self._missed_cursorily and not view.exposure.cursory:
            self.faint_until = view.stamp + tuning.FAINT_SECONDS
        self.watchers[view.exposure.name], self._missed_cursorily = True, False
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
