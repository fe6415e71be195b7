"""A request to locate an object well enough to grasp it, and how far that has got."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.checks import as_batch
from mopg_ros.values._estimates import GraspEstimate, ObjectEstimate

MAX_POSES = 2000


@dataclass(frozen=True, eq=False)
class ViewLimits:
    """Where the camera may be asked to go, in the fixed frame."""

    centre: Array
    """(3,) of the area to search while the object has not been seen."""
    radius: float = 0.1
    """Of that area, which lies across the axis."""
    min_range: float = 0.3
    max_range: float = 0.5
    """From the camera to what it faces."""
    axis: Array = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    """(3,) points from the object to the middle of the camera's cone."""
    max_tilt: float = math.radians(60)
    """Half the angle of that cone."""
    max_roll: float = math.radians(45)
    """About the optical axis, from how the camera was held at first."""
    poses: Array = field(default_factory=lambda: np.zeros((0, 4, 4)))
    """(N, 4, 4) T_fixed_camera. If there are any, the choice is among them, not in the cone."""

    def __post_init__(self) -> None:
        for name, shape in (("centre", (3,)), ("axis", (3,)), ("poses", (4, 4))):
            values = as_batch(name, getattr(self, name), *shape)
            if values.ndim != len(shape) + (name == "poses") or np.abs(values).max(initial=0) > 1e7:
                raise InputError(f"{name} is of the wrong shape, or out of range")
            object.__setattr__(self, name, values)
        if len(self.poses) > MAX_POSES:
            raise InputError(f"the limits may list {MAX_POSES} poses, not {len(self.poses)}")
        turns = self.poses[:, :3, :3]
        if not np.allclose(turns @ turns.swapaxes(1, 2), np.eye(3), atol=1e-3):
            raise InputError("each of the poses must be a rotation and a shift")
        if (length := np.linalg.norm(self.axis)) < 1e-9:
            raise InputError("axis must not be zero")
        object.__setattr__(self, "axis", self.axis / length)
        if not (0 < self.min_range <= self.max_range <= 100 and 0 <= self.radius <= 100):
            raise InputError("the limits need 0 < min_range <= max_range <= 100 m, and a radius")
        if not (0 <= self.max_tilt <= math.pi and 0 <= self.max_roll <= math.pi):
            raise InputError("max_tilt and max_roll are radians, from 0 to pi")


@dataclass(frozen=True, eq=False)
class Goal:
    model: str | Sequence[str]
    """A name, or several of which any will do; none for any model."""
    failure_probability: float | None = None
    """None for the estimator's own."""
    limits: ViewLimits | None = None
    """None if the camera stays where it is."""
    timeout: float = 30.0
    """Seconds."""
    camera: str | None = None
    """The one that can be moved; None for that of the next image."""
    allow_attempts: bool = False
    """Whether, once no flag is left, a grasp will do that may miss but can do no harm."""

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout}")

    @property
    def models(self) -> tuple[str, ...]:
        return (self.model,) if isinstance(self.model, str) else tuple(self.model)

    @property
    def subject(self) -> str:
        """What is sought, for people."""
        return " or ".join(map(repr, self.models)) or "any object"


@dataclass(frozen=True, eq=False)
class Progress:
    outcome: str
    """Empty while it goes on; then found, attempt, or why there will be no grasp."""
    detail: str
    """What is lacking, for people."""
    object: ObjectEstimate | None = None
    """The copy with the best chance, with its grasp at the goal's failure probability."""
    next_view: Array | None = None
    """(4, 4) T_fixed_camera to look from, if there are limits and it goes on."""
    expected_probability: float = 0.0
    """A forecast of the grasp's probability after that view."""
    grasps: tuple[tuple[ObjectEstimate, GraspEstimate], ...] = ()
    """When found, the feasible grasps of all the goal's objects, best first; or the attempts."""
    strangers: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """(N, 3) when unknown or stuck, the top of each thing that no model explains."""

    @property
    def probability(self) -> float:
        return self.object.grasp.probability if self.object else 0.0
