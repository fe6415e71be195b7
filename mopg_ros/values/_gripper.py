"""A robot's hand. Lengths are metres in the grasp frame, whose z points out of the hand."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.convex import box_vertices, cylinder_vertices


@dataclass(frozen=True, eq=False)
class Fingers:
    """Two that close along x, with their tips at z = 0."""

    opening: float
    """The widest gap between their inner faces."""
    thickness: float
    width: float
    length: float
    retreat: float = 0.0
    """How far behind z = 0 the tips are when fully open, if the fingers swing."""
    body: tuple[Array, ...] = ()
    """Convex parts (V, 3) that move with the finger at +x, measured from its inner face."""

    def parts(self, gap: float) -> list[Array]:
        """The convex parts (V, 3) of both, so far apart: first those at +x."""
        pad = box_vertices((self.thickness, self.width, self.length))
        one = [pad + [self.thickness / 2, 0, -self.length / 2], *self.body]
        return [(part + [gap / 2, 0, 0]) * [side, side, 1] for side in (1, -1) for part in one]


@dataclass(frozen=True, eq=False)
class Cup:
    """A suction cup, with its lip at z = 0."""

    diameter: float
    compliance: float
    """Each point of the lip reaches a surface this far before or behind z = 0."""

    def parts(self, gap: float) -> list[Array]:
        length = 2 * self.compliance
        return [cylinder_vertices(self.diameter / 2, length) - [0, 0, length / 2]]


@dataclass(frozen=True, eq=False)
class Gripper:
    """It comes in straight along z, and leaves straight up. `load_gripper` makes a checked one."""

    name: str
    tool: Fingers | Cup
    body: tuple[Array, ...]
    """The vertices (V, 3) of each convex part that does not move."""
    run_up: float = 0.15
    """The length of the way in, and of the way up."""
    max_tilt: float = math.radians(45)
    """Of z, from straight down."""
    friction: float = 0.6
    T_grasp_command: Array = field(default_factory=lambda: np.eye(4))
    """(4, 4) the frame in which the arm is commanded."""
    command_frame: str = ""
    """That frame's name."""
    payload: float = math.inf
    """Kilograms."""

    @cached_property
    def reach(self) -> float:
        """From the grasp frame to the farthest point that the hand sweeps."""
        return float(np.linalg.norm(self._corners, axis=1).max()) + self.run_up

    @cached_property
    def girth(self) -> float:
        """From the z axis to the hand's farthest point."""
        return float(np.linalg.norm(self._corners[:, :2], axis=1).max())

    @property
    def _corners(self) -> Array:
        return np.vstack(self.parts(self.tool.opening if isinstance(self.tool, Fingers) else None))

    def parts(self, opening: float | None = None) -> list[Array]:
        """The convex parts (V, 3) of the whole hand, with any fingers so far apart."""
        return [*self.body, *self.tool.parts(opening or 0.0)]
