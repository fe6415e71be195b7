"""What the estimator gives out. Poses take model coordinates to the fixed frame."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.values._gripper import Gripper

USUAL_RUN_UP = 0.1
WITHOUT_GRIPPER = (
    "without a gripper, the flag only says that the pose is within a grasp's tolerance, "
    "and not that a hand fits, has a clear way, or can lift the object"
)
REPORTED_EXISTENCE = 0.5
REGION_WEIGHT = 0.02
"""Lighter components are no part of the 95% region, and are not drawn."""


@dataclass(frozen=True, eq=False)
class Obstruction:
    """What is in the hand's way, or on the object."""

    kind: str
    """readings (of a thing without a model), unseen (space), blemish, object, bin or table."""
    points: Array
    """(N, 3) a sample of where it is, in the fixed frame."""
    object_id: int | None = None
    """If it is a known object."""


@dataclass(frozen=True, eq=False)
class InHand:
    """An object, once the hand has closed on it and so has centred it."""

    T_grasp_model: Array
    covariance: Array
    """(6, 6) along and about the grasp frame's axes."""


class Picks(NamedTuple):
    """Those whose outcome has been reported."""

    tried: int = 0
    expected: float = 0.0
    """The sum of their grasps' probabilities."""
    placed: int = 0

    def with_one(self, probability: float, was_placed: bool) -> "Picks":
        return Picks(self.tried + 1, self.expected + probability, self.placed + was_placed)


@dataclass(frozen=True, eq=False)
class GraspEstimate:
    """One of an object's grasps, and the pose to command for it."""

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
    calibration, depth, up, arm, bin, settling, blocked, covered, unreachable, held or skipped."""
    detail: str
    """The reason as a phrase for people, such as which axis is too uncertain."""
    look_from: Array | None
    """(3,) unit vector from the object to where a camera would learn most; None when feasible."""
    stamp: float = 0.0
    """The moment that the pose is for, in seconds."""
    gripper: Gripper | None = None
    """The hand that it is for. With one, the pose is that of its grasp frame."""
    opening: float | None = None
    """For fingers, the gap in metres to come in with."""
    up: Array | None = None
    """(3,) with a gripper, the unit vector that opposes gravity."""
    unchecked: str = ""
    """What the user has declared that the probability may leave out, for people."""
    unseen: Array | None = None
    """(3,) a place that no camera has seen, where only that refuses the grasp."""
    obstruction: Obstruction | None = None
    """With a gripper, what makes it blocked or covered, if that is one thing."""
    joints: Mapping[str, float] | None = None
    """With a robot, the values by name that put its hand at the grasp."""
    harm: float = 1.0
    """With a gripper, the probability that the hand or the arm strikes something, or lifts another
    thing with the object. The rest of the risk is that of a harmless miss."""
    in_hand: InHand | None = None
    """With a gripper."""

    @property
    def T_fixed_grasp(self) -> Array:
        return pose_matrix(self.position, self.orientation)

    @property
    def T_fixed_command(self) -> Array:
        """(4, 4) of the frame in which the arm is commanded."""
        pose = self.T_fixed_grasp
        return pose @ self.gripper.T_grasp_command if self.gripper else pose

    @property
    def approach(self) -> Array:
        """(3,) the unit vector along which the hand comes in."""
        return self.T_fixed_grasp[:3, 2]

    @property
    def retreat(self) -> Array:
        """(3,) the same for its way out: up; or without a gripper, back."""
        return -self.approach if self.up is None else self.up

    @property
    def run_up(self) -> float:
        """The length of both ways, in metres."""
        return self.gripper.run_up if self.gripper else USUAL_RUN_UP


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
    alternatives: tuple[GraspEstimate, ...] = ()
    """Further feasible grasps, best first."""
    visible: float | None = None
    """With a gripper, the share of its outline's area that a camera sees."""

    @property
    def grasps(self) -> tuple[GraspEstimate, ...]:
        """Its best few, best first."""
        return self.grasp, *self.alternatives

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


def ranked_grasps(objects: Iterable[ObjectEstimate]) -> list[tuple[ObjectEstimate, GraspEstimate]]:
    """Every feasible grasp with its object, best first.

    With a gripper that is the likeliest first. Without one the probability says too little to
    choose by, so the oldest object leads, and the top does not hop between copies.
    """
    pairs = [(found, grasp) for found in objects for grasp in found.grasps if grasp.feasible]
    return sorted(pairs, key=lambda p: (-p[1].probability if p[1].gripper else 0.0, p[0].id))


def pick_order(objects: Iterable[ObjectEstimate]) -> dict[int, int]:
    """By id, the place of each object that a gripper can lift now, from 1."""
    ids = dict.fromkeys(found.id for found, grasp in ranked_grasps(objects) if grasp.gripper)
    return {object_id: place for place, object_id in enumerate(ids, 1)}
