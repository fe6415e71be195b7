"""The belief about one object, worked out afresh from the views that are kept of it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.matching import Entry
from mopg_ros.estimator.sensing import Existence, Variances, about_origin, pooled
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking._fusion import VIEWPOINT
from mopg_ros.estimator.tracking._moves import Views, explain
from mopg_ros.geometry.placements import Placement
from mopg_ros.mixture import Mixture


@dataclass(frozen=True, eq=False)
class View:
    """What one image showed of one object."""

    factors: Array
    gaussians: Array
    """Each factor alone, in the fixed frame."""
    existence: Existence
    stamp: float
    camera: str
    placement: Placement
    """The camera's pose."""
    cursory: bool
    """Whether only regions were searched, which the detector does at a lower resolution."""


@dataclass(frozen=True, eq=False)
class Belief:
    weights: Array
    gaussians: Array
    """Heaviest first."""
    dropped: float
    existence: Existence
    depth: int
    """How many of the views, from the newest, still bear on it."""


def drift_of(settings: EstimatorSettings, seconds: float = 1.0) -> Variances:
    turn = math.radians(settings.rotation_drift)
    return settings.position_drift**2 * abs(seconds), turn**2 * abs(seconds)


def mixture_of(
    weights: Array, gaussians: Array, entry: Entry, settings: EstimatorSettings, age: float = 0.0
) -> Mixture:
    """Over the pose of the model's own frame, with the errors that no view can reduce."""
    shift, turn = drift_of(settings, age)
    shift += settings.model_position_error**2
    turn += math.radians(settings.model_rotation_error) ** 2
    poses = about_origin(gaussians, entry.centre, entry.radius, (shift, turn))
    return Mixture._adopt_poses(weights.copy(), *poses)


def believe(views: list[View], entry: Entry, settings: EstimatorSettings) -> Belief:
    """Fuse views, which come newest first."""
    cameras = list(dict.fromkeys(view.camera for view in views))
    table = Views(
        _joined([view.factors for view in views]),
        _joined([view.gaussians for view in views]),
        np.array([0, *itertools.accumulate(len(view.factors) for view in views)]),
        np.array([(*v.placement, v.stamp, cameras.index(v.camera)) for v in views], VIEWPOINT),
        entry.radius,
        drift_of(settings),
    )
    weights, gaussians, modes, dropped = explain(table, settings.max_components)
    depths, agreement = modes["depth"].tolist(), float(modes["agreement"][0])
    existence = pooled([view.existence for view in views[: depths[0]]], agreement)
    return Belief(weights, gaussians, min(dropped, 1.0), existence, max(depths))


def _joined(tables: list[Array]) -> Array:
    # np.concatenate spends longer comparing the records' fields than this takes altogether.
    return np.frombuffer(bytearray().join(table.tobytes() for table in tables), tables[0].dtype)
