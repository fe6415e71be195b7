"""Mixtures of projected Gaussians: probability distributions over poses."""

from mopg_ros.mixture._mixture import Mixture

__all__ = ["Mixture"]
