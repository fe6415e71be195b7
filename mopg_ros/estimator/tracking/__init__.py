"""In: each image's measurements, and its camera's pose. Out: which measurement is which object,
whether that exists, and the belief about its pose and about each camera.
"""

from mopg_ros.estimator.tracking._attention import regions_round
from mopg_ros.estimator.tracking._batch import BatchCalibration, Recording
from mopg_ros.estimator.tracking._belief import model_pose
from mopg_ros.estimator.tracking._camera_belief import (
    MISSED_ALIKE,
    ArmSighting,
    BackgroundCheck,
    CameraBelief,
    TableSighting,
    unobserved_in,
)
from mopg_ros.estimator.tracking._online_calibrator import OnlineCalibrator
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.estimator.tracking._tracker import Tracker
from mopg_ros.estimator.tracking._troubles import camera_trouble, frozen_camera, useless_depth
from mopg_ros.estimator.tracking._tuning import KEYFRAME_PERIOD
