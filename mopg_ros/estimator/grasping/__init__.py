"""In: the beliefs, and the depth. Out: each object's best grasps, their probability and flag."""

from mopg_ros.estimator.grasping._advice import sides_of, worth_from
from mopg_ros.estimator.grasping._choice import Limits, best_grasp
from mopg_ros.estimator.grasping._gate import GraspGate
from mopg_ros.estimator.grasping._inventory import Inventory
from mopg_ros.estimator.grasping._ranker import GraspOptions, Ranker
from mopg_ros.estimator.grasping._ranking import shortlist_of
from mopg_ros.estimator.grasping._rehearsal import rehearse_grasping
from mopg_ros.estimator.grasping._search import Surroundings
from mopg_ros.estimator.grasping._workspace import Workspace
from mopg_ros.estimator.grasping.candidates import (
    Candidates,
    FindCandidates,
    as_handled,
    candidates_of,
)
from mopg_ros.estimator.grasping.reach import Arm
