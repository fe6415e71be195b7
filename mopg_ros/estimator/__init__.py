"""Features in, beliefs and grasps out. `Estimator` only calls the stages in turn:
matching, detection, appearance, smoothing, tracking, grasping, planning.
"""

from mopg_ros._common import InputError
from mopg_ros.estimator._arm_calibrator import ArmCalibrator
from mopg_ros.estimator._batch_calibrator import BatchCalibrator
from mopg_ros.estimator._estimator import Estimator
from mopg_ros.estimator._rehearsal import rehearsal
from mopg_ros.estimator.detection import pose_from_match
from mopg_ros.estimator.grasping import best_grasp
from mopg_ros.estimator.planning import NextViewPlanner
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import BatchCalibration
from mopg_ros.values import (
    CameraCheck,
    Diagnosis,
    Features,
    Goal,
    Grasp,
    GraspEstimate,
    Gripper,
    Matches,
    ObjectEstimate,
    ObjectModel,
    Picture,
    Posture,
    Progress,
    Proposal,
    Robot,
    Sighting,
    Symmetries,
    ViewLimits,
    ranked_grasps,
)

__all__ = [
    "ArmCalibrator",
    "BatchCalibration",
    "BatchCalibrator",
    "CameraCheck",
    "Diagnosis",
    "Estimator",
    "EstimatorSettings",
    "Features",
    "Goal",
    "Grasp",
    "GraspEstimate",
    "Gripper",
    "InputError",
    "Matches",
    "NextViewPlanner",
    "ObjectEstimate",
    "ObjectModel",
    "Picture",
    "Posture",
    "Progress",
    "Proposal",
    "Robot",
    "Sighting",
    "Symmetries",
    "ViewLimits",
    "best_grasp",
    "pose_from_match",
    "ranked_grasps",
    "rehearsal",
]
