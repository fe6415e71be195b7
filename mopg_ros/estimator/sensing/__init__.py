from mopg_ros.estimator.sensing._competition import compete
from mopg_ros.estimator.sensing._existence import GLIMPSE, PLAIN_LOG_ODDS, Existence, pooled
from mopg_ros.estimator.sensing._fit import moved
from mopg_ros.estimator.sensing._following import follow
from mopg_ros.estimator.sensing._gaussians import (
    GAUSSIAN,
    Variances,
    about_origin,
    in_fixed_frame,
    overlap,
    turn_variance,
)
from mopg_ros.estimator.sensing._hypotheses import Image
from mopg_ros.estimator.sensing._one_match import pose_from_match
from mopg_ros.estimator.sensing._quadratic_form import errors_of, parameters

__all__ = [
    "Existence",
    "GAUSSIAN",
    "GLIMPSE",
    "Image",
    "PLAIN_LOG_ODDS",
    "Variances",
    "about_origin",
    "compete",
    "errors_of",
    "follow",
    "in_fixed_frame",
    "moved",
    "overlap",
    "parameters",
    "pooled",
    "pose_from_match",
    "turn_variance",
]
