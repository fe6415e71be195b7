from mopg_ros.values._estimates import REPORTED_EXISTENCE, GraspEstimate, ObjectEstimate, Sighting
from mopg_ros.values._features import DESCRIPTOR_LENGTH, MAX_CAMERAS, Features, Matches
from mopg_ros.values._grasps import DEFAULT_TOLERANCE, Grasp
from mopg_ros.values._model import (
    BOX_EDGES,
    FEATURE_ARRAYS,
    MAX_FEATURES,
    ObjectModel,
    check_diameter,
    check_name,
)
from mopg_ros.values._parameters import Parameters, parameter, threads_parameter
from mopg_ros.values._symmetries import Symmetries
from mopg_ros.values._tables import (
    FEATURE,
    KEYPOINT,
    MATCH,
    Patch,
    Pose,
    Record,
    as_quaternion,
    as_vector,
    placement_of,
    put,
    put_placement,
)

__all__ = [
    "BOX_EDGES",
    "DEFAULT_TOLERANCE",
    "DESCRIPTOR_LENGTH",
    "FEATURE",
    "FEATURE_ARRAYS",
    "Features",
    "Grasp",
    "GraspEstimate",
    "KEYPOINT",
    "MATCH",
    "MAX_CAMERAS",
    "MAX_FEATURES",
    "Matches",
    "ObjectEstimate",
    "ObjectModel",
    "Parameters",
    "Patch",
    "Pose",
    "REPORTED_EXISTENCE",
    "Record",
    "Sighting",
    "Symmetries",
    "as_quaternion",
    "as_vector",
    "check_diameter",
    "check_name",
    "parameter",
    "placement_of",
    "put",
    "put_placement",
    "threads_parameter",
]
