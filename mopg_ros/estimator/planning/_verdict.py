"""When a goal need wait no longer, although it has no flag: the bin is empty, holds something
unknown, or holds only what cannot be picked."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import Inventory, Workspace
from mopg_ros.estimator.planning import _tuning as tuning
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.values import Goal, GraspEstimate, ObjectEstimate, Progress

BEYOND_HELP = ("blocked", "covered", "unreachable", "skipped")
"""The reasons that no other view changes, unless their cause is unseen space."""
_LASTING = (*BEYOND_HELP, "uncertain", "ambiguous", "calibration", "unconfirmed")
_MOST_NAMED = 8


class Verdict:
    """Of one goal. All but `empty` wait until the scene has been the same for a moment."""

    def __init__(self, goal: Goal, workspace: Workspace) -> None:
        self._goal, self._workspace = goal, workspace
        self._state: object = None
        self._known: set[int] = set()
        self._since: FrameInfo | None = None
        self.lack = ""
        """Why a region without objects is not called empty."""

    def after(
        self,
        frame: FrameInfo,
        objects: Sequence[ObjectEstimate],
        is_searching: bool,
        settings: EstimatorSettings,
    ) -> Progress | None:
        """Given all objects as the goal judges them, none of which has the grasp that it wants."""
        inside, self.lack = self._workspace.in_region(objects, settings), ""
        present = [found for found in inside if found.reported and found.grasp.reason != "missing"]
        wanted = [o for o in present if o.model in self._goal.models or not self._goal.models]
        if present and not (wanted and all(self._is_lasting(found.grasp) for found in wanted)):
            self._since = None
            return None
        stock = self._workspace.inventory(frame, settings)
        if stock and self._workspace.is_under_the_arm(stock.places, frame):
            self._since, self.lack = None, "the arm hides some of the floor"
            return None
        if stock and not (present or len(stock.strangers)):
            if not len(stock.unseen):
                return Progress("empty", "all of the floor is seen, and nothing lies on it")
            self.lack = f"the floor at {_where(stock.unseen[len(stock.unseen) // 2])} is unseen"
        strangers = stock.strangers if stock else np.zeros((0, 3))
        # One that comes and goes with the noise is news only once.
        self._known |= {found.id for found in inside if found.reported}
        state = len(self._known), bool(wanted or len(strangers))
        # A glimpse may yet turn into an object.
        is_open = any(not o.reported or o.grasp.reason == "unconfirmed" for o in inside)
        patience = tuning.STILL_SCENE * (1 + 3 * is_open)
        if self._still_for(state, frame) < patience or is_searching or not self._sees_all(stock):
            return None
        if wanted:
            return self._attempt(wanted, settings) or _stuck(wanted, strangers)
        if not len(strangers):
            return None
        places = ", ".join(map(_where, strangers[:_MOST_NAMED]))
        return Progress("unknown", f"no model explains what lies at {places}", strangers=strangers)

    def _is_lasting(self, grasp: GraspEstimate) -> bool:
        if self._goal.limits is None:
            return grasp.reason in _LASTING
        return grasp.reason in BEYOND_HELP and grasp.unseen is None

    def _sees_all(self, stock: Inventory | None) -> bool:
        return self._goal.limits is None or bool(stock and stock.is_in_sight)

    def _still_for(self, state: object, frame: FrameInfo) -> float:
        since = self._since
        if not since or state != self._state or since.step_to(frame, 1.0) > tuning.STILL_CAMERA:
            self._state, self._since = state, (since := frame)
        return frame.stamp - since.stamp + 1e-6

    def _attempt(
        self, objects: list[ObjectEstimate], settings: EstimatorSettings
    ) -> Progress | None:
        most_harm = settings.failure_probability * tuning.HARM_SHARE
        harmless = [
            (found, found.grasp)
            for found in objects
            if found.grasp.harm <= most_harm and found.grasp.probability >= tuning.LEAST_ATTEMPT
        ]
        if not (self._goal.allow_attempts and harmless):
            return None
        grasps = tuple(sorted(harmless, key=lambda pair: -pair[1].probability))
        found, grasp = grasps[0]
        return Progress("attempt", f"it may miss, since {grasp.detail}", found, grasps=grasps)


def _stuck(objects: list[ObjectEstimate], strangers: Array) -> Progress:
    objects = sorted(objects, key=lambda found: -found.grasp.probability)
    by_cause = defaultdict(list)
    for found in objects:
        by_cause[found.grasp.detail].append(f"{found.model} #{found.id}")
    causes = "; ".join(f"{', '.join(names)}: {cause}" for cause, names in by_cause.items())
    return Progress("stuck", causes, objects[0], strangers=strangers)


def _where(place: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*place)
