"""In: an image's features, and the models. Out: keypoints, and each model's candidate matches."""

from mopg_ros.estimator.matching._candidates import by_model
from mopg_ros.estimator.matching._catalog import Catalog
from mopg_ros.estimator.matching._grid import Grid, cell_at, grid_of
from mopg_ros.estimator.matching._keypoints import image_keypoints
from mopg_ros.estimator.matching._known_model import FeatureTable, KnownModel
