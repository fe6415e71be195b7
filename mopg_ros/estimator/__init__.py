"""From an image's features to beliefs about objects, and whether to grasp them."""

from mopg_ros._common import InputError
from mopg_ros.estimator.estimates import GraspEstimate, ObjectEstimate, Sighting
from mopg_ros.estimator.estimator import Estimator
from mopg_ros.estimator.features import Features, Matches
from mopg_ros.estimator.grasp_choice import best_grasp
from mopg_ros.estimator.grasps import Grasp
from mopg_ros.estimator.model import ObjectModel
from mopg_ros.estimator.sensor_model import pose_from_match
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.symmetry import Symmetries

__all__ = [
    "Estimator",
    "EstimatorSettings",
    "Features",
    "Grasp",
    "GraspEstimate",
    "InputError",
    "Matches",
    "ObjectEstimate",
    "ObjectModel",
    "Sighting",
    "Symmetries",
    "best_grasp",
    "pose_from_match",
]
