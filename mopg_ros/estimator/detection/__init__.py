"""In: candidate matches, and where objects are expected. Out: one mixture for each object that
the image shows, in the camera's frame, with the odds that it exists.
"""

from mopg_ros.estimator.detection._competition import compete, log_odds_between
from mopg_ros.estimator.detection._existence import Differences, Existence, logistic, pooled
from mopg_ros.estimator.detection._fit import (
    ROW,
    Linearized,
    carry,
    polish,
    robust_weight,
    rows_at,
    set_row,
    step,
)
from mopg_ros.estimator.detection._following import Expected, Findings, sense
from mopg_ros.estimator.detection._hypotheses import Hypothesis, ImageSearch
from mopg_ros.estimator.detection._measurement import (
    Detection,
    Mode,
    PoseMeasurement,
    measurements_of,
)
from mopg_ros.estimator.detection._one_match import pose_from_match
from mopg_ros.estimator.detection._quadratic_form import (
    CAMERA_TURN,
    FIRST_STRAIN,
    FORM,
    Errors,
    distortions,
    errors_of,
    perspective_hint,
    respond,
    summarize,
)
from mopg_ros.estimator.detection._relief import Relief, depth_factor, fits_as_range
from mopg_ros.estimator.detection._tuning import SCALE_AGAINST_DEPTH
