"""In: one pose of a model, and a picture. Out: that pose fitted to the pixels, and how each patch
of its surface and each piece of its outline and its creases compares with them.
"""

from mopg_ros.estimator.modalities._aligner import Alignment, DenseAligner, level_of_detail
from mopg_ros.estimator.modalities._canvas import (
    NO_DEPTH,
    Canvas,
    Layer,
    Lens,
    colour_at,
    depth_at,
    pixel_at,
    shows,
    straightened,
)
from mopg_ros.estimator.modalities._contour import faint_energy
from mopg_ros.estimator.modalities._hues import hue_misfit, hue_of, tone_of
from mopg_ros.estimator.modalities._modality import Prediction
from mopg_ros.estimator.modalities._priors import restraint_axes, restraint_rows
from mopg_ros.estimator.modalities._sensor import Sensor, deviation_at
from mopg_ros.estimator.modalities._surfels import (
    SurfelLevel,
    is_grey_scan,
    is_mostly_plain,
    printed_share,
    surfels_of,
)
from mopg_ros.estimator.modalities._tuning import (
    DEPTH_WINDOW,
    LEAST_FACING,
    MOST_STRAIN,
    SURFACE_ERROR,
)
from mopg_ros.estimator.modalities._visibility import (
    DepthBuffer,
    Visibility,
    cell_at,
    visibility_of,
)
