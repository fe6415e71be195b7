"""What the estimator gives out. Poses take model coordinates to the fixed frame."""

from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture

REPORTED_EXISTENCE = 0.5
REGION_WEIGHT = 0.02
"""Lighter components are no part of the 95% region, and are not drawn."""


@dataclass(frozen=True, eq=False)
class GraspEstimate:
    """The best of an object's grasps, and the pose to command for it."""

    name: str
    feasible: bool
    probability: float
    position: Array
    orientation: Array
    """xyzw."""
    tolerance: Array
    """(6,) half widths along and about the grasp's axes, in metres and radians; inf is free."""
    reason: str
    """Empty when feasible, else stale, missing, unconfirmed, ambiguous, uncertain, moving,
    calibration or settling."""
    detail: str
    """The reason as a phrase for people, such as which axis is too uncertain."""
    look_from: Array | None
    """(3,) unit vector from the object to where a camera would learn most; None when feasible."""
    stamp: float = 0.0
    """The moment that the pose is for, in seconds."""


@dataclass(frozen=True, eq=False)
class ObjectEstimate:
    """The belief about one physical object."""

    model: str
    id: int
    existence: float
    """The probability that the object is really there."""
    mixture: Mixture
    """Heaviest component first."""
    dropped: float
    """The weight of the components that were dropped from the mixture."""
    last_seen: float
    """The stamp of the latest image that showed it, in seconds."""
    grasp: GraspEstimate
    velocity: Array = field(default_factory=lambda: np.zeros(6))
    """Of the model's frame along the fixed axes: linear, then angular. Zero while it is still."""
    velocity_covariance: Array = field(default_factory=lambda: np.zeros((6, 6)))
    impostor: str = ""
    """What it seems to be in truth, if it only looks like the model."""

    @property
    def reported(self) -> bool:
        """Whether it is more likely there than not."""
        return self.existence >= REPORTED_EXISTENCE

    @property
    def T_fixed_model(self) -> Array:
        """(4, 4) in its heaviest mode."""
        turns, positions, _ = self.mixture.pose_covariances()
        return pose_matrix(positions[0], turns[0])


@dataclass(frozen=True, eq=False)
class Sighting:
    """What one image alone says about one object."""

    model: str
    existence: float
    mixture: Mixture
    """T_camera_model, heaviest component first."""
