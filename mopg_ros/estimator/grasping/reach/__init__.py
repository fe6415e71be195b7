"""In: a robot, its hand and the obstacles. Out: the joints for a grasp, and the risk that a link
meets something on the way in or up.
"""

from mopg_ros.estimator.grasping.reach._arm import Arm
from mopg_ros.estimator.grasping.reach._reach import Reach, ReachTest, Stance
from mopg_ros.estimator.grasping.reach._rehearsal import rehearse_reach
