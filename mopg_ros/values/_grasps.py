"""A grasp: a frame on the object, and how far the gripper may miss it."""

import math
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.vectors import NO_TURN

DEFAULT_TOLERANCE = (0.015,) * 3 + (math.radians(10),) * 3


@dataclass(frozen=True, eq=False)
class Grasp:
    """The grasp frame in model coordinates, with its tolerance box."""

    name: str
    position: Array
    orientation: Array = field(default_factory=lambda: np.array(NO_TURN))
    """xyzw."""
    tolerance: Array = field(default_factory=lambda: np.array(DEFAULT_TOLERANCE))
    """(6,) half widths along and about the grasp's axes, in metres and radians; inf is free."""

    def __post_init__(self) -> None:
        for name, length in (("position", 3), ("orientation", 4), ("tolerance", 6)):
            values = np.array(getattr(self, name), float)
            valid = values > 0 if name == "tolerance" else np.isfinite(values)
            if values.shape != (length,) or not valid.all():
                kind = "positive" if name == "tolerance" else "finite"
                raise InputError(f"grasp {self.name!r}: {name} must be {length} {kind} numbers")
            object.__setattr__(self, name, values)
        norm = np.linalg.norm(self.orientation)
        if abs(norm - 1) > 0.05:
            raise InputError(f"grasp {self.name!r}: orientation must be a unit quaternion")
        object.__setattr__(self, "orientation", self.orientation / norm)
