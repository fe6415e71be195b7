"""In: each image's mixtures, and its camera's pose. Out: a belief about each object over time,
and where the next image should show it.
"""

from mopg_ros.estimator.tracking._belief import model_pose
from mopg_ros.estimator.tracking._exposure import Exposure, mounted, placement_from
from mopg_ros.estimator.tracking._rig import Rig
from mopg_ros.estimator.tracking._survey import CameraSurvey, Surveyed
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.estimator.tracking._tracker import Tracker
from mopg_ros.estimator.tracking._trajectory import Trajectory
from mopg_ros.estimator.tracking._troubles import camera_trouble
from mopg_ros.estimator.tracking._view import View
