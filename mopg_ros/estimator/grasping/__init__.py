"""In: a belief. Out: the best grasp, its probability and flag, and where to look next."""

from mopg_ros.estimator.grasping._choice import best_grasp
from mopg_ros.estimator.grasping._pursuit import Pursuit
from mopg_ros.estimator.grasping._verdict import Judge
