"""In: depth images, and the objects' beliefs. Out: the risk that the hand meets something on its
way in or up, and that something lies on an object.
"""

from mopg_ros.estimator.grasping.clearance._cover import Cover, Footprint, cover_of
from mopg_ros.estimator.grasping.clearance._depth_memory import DepthMemory
from mopg_ros.estimator.grasping.clearance._depth_view import DepthView, drawn_view
from mopg_ros.estimator.grasping.clearance._obstacles import (
    BIN,
    NOTHING,
    SEEN,
    TABLE,
    UNSEEN,
    Cloud,
    Obstacles,
    obstacles_of,
)
from mopg_ros.estimator.grasping.clearance._scene import PlacedSolid, Scene, scene_of
from mopg_ros.estimator.grasping.clearance._solid import Solid, distances_to, solid_of
from mopg_ros.estimator.grasping.clearance._sweep import Clearance, clearance_of
from mopg_ros.estimator.grasping.clearance._swept_hand import OPENINGS, Way, swept_hand
from mopg_ros.estimator.grasping.clearance._tuning import GRAZE
