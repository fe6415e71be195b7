"""In: photographs from round an object, whose poses and lens are not known. Out: a model."""

from mopg_ros.modelling.unposed._builder import model_from_photos
from mopg_ros.modelling.unposed._colmap import colmap
from mopg_ros.modelling.unposed._selection import Snapshot, far_apart, sharpest
