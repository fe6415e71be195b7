from mopg_ros.estimator.tracking._attention import Shot, predicted, region, was_searched
from mopg_ros.estimator.tracking._belief import View, mixture_of
from mopg_ros.estimator.tracking._track import MOMENT, Track
from mopg_ros.estimator.tracking._tracker import Tracker

__all__ = [
    "MOMENT",
    "Shot",
    "Track",
    "Tracker",
    "View",
    "mixture_of",
    "predicted",
    "region",
    "was_searched",
]
