"""The belief about one object, worked out afresh from the views that are kept of it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.sensing import Evidence, Existence, pooled
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking._exposure import Exposure
from mopg_ros.estimator.tracking._fusion import VIEWPOINT
from mopg_ros.estimator.tracking._moves import Views, explain
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import Components, Variances, centred, certain_at, widen
from mopg_ros.mixture.operations.compose import compose_pairs


@dataclass(frozen=True, eq=False)
class View:
    """What one image showed of one object."""

    evidence: Evidence
    components: Components
    """The evidence's, in the fixed frame."""
    existence: Existence
    exposure: Exposure

    @classmethod
    def of(cls, evidence: Evidence, exposure: Exposure) -> "View":
        components = compose_pairs(certain_at(exposure.placement), evidence.mixture.arrays)
        return cls(evidence, components, evidence.existence, exposure)

    @property
    def stamp(self) -> float:
        return self.exposure.stamp


@dataclass(frozen=True, eq=False)
class Belief:
    mixture: Mixture
    """T_fixed_centre, heaviest first."""
    dropped: float
    existence: Existence
    depth: int
    """How many of the views, from the newest, still bear on it."""


def drift_of(settings: EstimatorSettings, seconds: float = 1.0) -> Variances:
    turn = math.radians(settings.rotation_drift)
    return settings.position_drift**2 * abs(seconds), turn**2 * abs(seconds)


def model_pose(
    centre: Mixture, known: KnownModel, settings: EstimatorSettings, age: float = 0.0
) -> Mixture:
    """From the pose of a model's centre to its frame's, with the errors that no view reduces."""
    shift, turn = drift_of(settings, age)
    shift += settings.model_position_error**2
    turn += math.radians(settings.model_rotation_error) ** 2
    widened = centred(centre.arrays)
    for covariance in widened[2]:
        widen(covariance, (shift, turn), known.radius)
    return Mixture.of_arrays(centre.weights.copy(), compose_pairs(widened, known.origin))


def believe(views: list[View], known: KnownModel, settings: EstimatorSettings) -> Belief:
    """Fuse views, which come newest first."""
    exposures = [view.exposure for view in views]
    cameras = list(dict.fromkeys(exposure.name for exposure in exposures))
    viewpoints = [(sum(e.placement, ()), e.stamp, cameras.index(e.name)) for e in exposures]
    points, means, covariances = zip(*(view.components for view in views), strict=True)
    table = Views(
        np.concatenate([view.evidence.mixture.weights for view in views]),
        (np.concatenate(points), np.concatenate(means), np.concatenate(covariances)),
        _joined([view.evidence.forms for view in views]),
        np.array([0, *itertools.accumulate(map(len, points))]),
        np.array(viewpoints, VIEWPOINT),
        known.radius,
        drift_of(settings),
    )
    (weights, components, stories), dropped = explain(table, settings.max_components)
    depths, agreement = stories["depth"].tolist(), float(stories["agreement"][0])
    existence = pooled([view.existence for view in views[: depths[0]]], agreement)
    mixture = Mixture.of_arrays(weights / weights.sum(), components)
    return Belief(mixture, min(dropped, 1.0), existence, max(depths))


def _joined(tables: list[Array]) -> Array:
    # np.concatenate spends longer comparing the records' fields than this takes altogether.
    return np.frombuffer(bytearray().join(table.tobytes() for table in tables), tables[0].dtype)
