"""What the stages hand each other: models, grasps, features, matches and estimates."""

from mopg_ros.values._bin import Bin
from mopg_ros.values._calibration import (
    CAMERA_ERRORS,
    DEPTH,
    ERROR_NAMES,
    FOCAL,
    OFFSET,
    READOUT,
    SHIFT,
    TABLE_ERROR,
    TURN,
    CameraCheck,
    CameraErrors,
    of_camera,
)
from mopg_ros.values._diagnosis import Diagnosis, Rejected
from mopg_ros.values._estimates import (
    REGION_WEIGHT,
    REPORTED_EXISTENCE,
    USUAL_RUN_UP,
    WITHOUT_GRIPPER,
    GraspEstimate,
    InHand,
    ObjectEstimate,
    Obstruction,
    Picks,
    Sighting,
    pick_order,
    ranked_grasps,
)
from mopg_ros.values._features import DESCRIPTOR_LENGTH, MAX_CAMERAS, Features, Matches
from mopg_ros.values._goals import MAX_POSES, Goal, Progress, ViewLimits
from mopg_ros.values._grasps import DEFAULT_TOLERANCE, Grasp
from mopg_ros.values._gripper import Cup, Fingers, Gripper
from mopg_ros.values._handling import Handling
from mopg_ros.values._model import (
    BOX_EDGES,
    FEATURE_ARRAYS,
    MAX_FEATURES,
    ObjectModel,
    check_diameter,
    check_name,
)
from mopg_ros.values._parameters import Parameters, parameter, threads_parameter
from mopg_ros.values._picture import MAX_PICTURE_PIXELS, Picture
from mopg_ros.values._proposal import MAX_PROPOSALS, Proposal
from mopg_ros.values._robot import Posture, Robot
from mopg_ros.values._surface import Surface
from mopg_ros.values._symmetries import Symmetries
from mopg_ros.values._tables import (
    FEATURE,
    KEYPOINT,
    MATCH,
    Patch,
    Record,
    ScaledPose,
    joined,
    record_type,
)
