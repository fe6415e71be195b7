"""In: candidate matches, and where objects are expected. Out: one mixture for each object that
the image shows, in the camera's frame, with the odds that it exists.
"""

from mopg_ros.estimator.sensing._competition import Evidence, compete
from mopg_ros.estimator.sensing._existence import Existence, pooled
from mopg_ros.estimator.sensing._following import Expected, sense
from mopg_ros.estimator.sensing._hypotheses import ImageSearch
from mopg_ros.estimator.sensing._one_match import pose_from_match
from mopg_ros.estimator.sensing._quadratic_form import (
    CAMERA_TURN,
    FIRST_STRAIN,
    distortions,
    errors_of,
    perspective_hint,
    respond,
)
from mopg_ros.estimator.sensing._relief import Relief, depth_factor
