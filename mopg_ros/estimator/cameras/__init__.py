"""In: a camera's pictures. Out: how its depth errs, or that it is useless or out of date."""

from mopg_ros.estimator.cameras._dead_depth import depth_fault
from mopg_ros.estimator.cameras._depth_model import DepthHistory, DepthModel
from mopg_ros.estimator.cameras._living_depth import DepthWatch
from mopg_ros.estimator.cameras._swatch import Swatch
