"""In: a camera's pictures. Out: how its depth errs, with nothing for the user to set."""

from mopg_ros.estimator.cameras._depth_model import DepthHistory, DepthModel
