"""A robot as its description has it, and how it stands at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.kinematics import Linkage


@dataclass(frozen=True, eq=False)
class Robot:
    """`load_robot` makes a checked one. Lengths are metres, and angles radians."""

    links: tuple[str, ...]
    """Their names, in the linkage's order, so the root is the first."""
    linkage: Linkage
    joints: tuple[str, ...]
    """The names of those that move, and that follow no other."""
    limits: Array
    """(J, 2) infinite for one that turns without end."""
    bodies: tuple[tuple[Array, ...], ...]
    """For each link, the triangles (F, 3, 3) of each part that may collide, in its frame."""
    skins: tuple[tuple[Array, ...], ...]
    """The same for the parts that a camera sees."""

    def ancestry(self, link: int) -> list[int]:
        """The links from the root to that one."""
        path = [link]
        while (parent := int(self.linkage.parents[path[-1]])) >= 0:
            path.append(parent)
        return path[::-1]

    def values_of(self, joints: Mapping[str, float]) -> Array:
        """(J,) from some by name. The others are as near to 0 as they go."""
        rest = np.zeros(len(self.joints)).clip(*self.limits.T).tolist()
        return np.array([joints.get(name, v) for name, v in zip(self.joints, rest, strict=True)])


@dataclass(frozen=True, eq=False)
class Posture:
    """Of a robot, when an image was taken."""

    joints: Mapping[str, float]
    """By name, in radians or metres."""
    T_fixed_root: Array = field(default_factory=lambda: np.eye(4))
    speeds: Mapping[str, float] = field(default_factory=dict)
    """Of the joints, each second. Those that are left out are at rest."""

    def __post_init__(self) -> None:
        if not np.isfinite([*self.joints.values(), *self.speeds.values()]).all():
            raise InputError("the joints' values and speeds must be finite")
        if np.shape(self.T_fixed_root) != (4, 4) or not np.isfinite(self.T_fixed_root).all():
            raise InputError("the robot's pose must be a finite 4x4 matrix")
