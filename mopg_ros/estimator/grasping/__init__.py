from mopg_ros.estimator.grasping._choice import best_grasp
from mopg_ros.estimator.grasping._flag import Flag

__all__ = ["Flag", "best_grasp"]
