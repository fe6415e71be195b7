"""In: an alignment of a model with a picture. Out: named numbers that speak for it or against."""

from mopg_ros.estimator.appearance.cues._blemishes import blemishes_in
from mopg_ros.estimator.appearance.cues._cues import Cues, cues_of, fits
from mopg_ros.estimator.appearance.cues._differences import differences_in
from mopg_ros.estimator.appearance.cues._ground import lowest_point
