"""Mixtures of projected Gaussians: probability distributions over poses."""

from mopg_ros.mixture._distances import (
    Distance,
    kl_divergence,
    lp_distance,
    mahalanobis,
    symmetric_kl,
)
from mopg_ros.mixture._fit_l2 import fit_l2
from mopg_ros.mixture._grasp_distance import DistanceVerdict, grasp_by_distance
from mopg_ros.mixture._mixture import Mixture
from mopg_ros.mixture._plot import plot_flags

__all__ = [
    "Distance",
    "DistanceVerdict",
    "Mixture",
    "fit_l2",
    "grasp_by_distance",
    "kl_divergence",
    "lp_distance",
    "mahalanobis",
    "plot_flags",
    "symmetric_kl",
]
