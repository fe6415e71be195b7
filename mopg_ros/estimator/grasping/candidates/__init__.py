"""In: a model and a gripper. Out: the grasps that hold, and how far each may be missed."""

from mopg_ros.estimator.grasping.candidates._candidates import (
    MAX_CANDIDATES,
    Candidates,
    FindCandidates,
    candidates_of,
)
from mopg_ros.estimator.grasping.candidates._handling import as_handled, forbidden_points
from mopg_ros.estimator.grasping.candidates._tolerance import (
    STEPS,
    best_boxes,
    hold_chances,
)
