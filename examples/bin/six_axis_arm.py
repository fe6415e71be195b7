"""An arm with the kinematics that Universal Robots publishes for the UR5e, and links of cylinders.

Its maths is its own, so that it can judge the joints that the estimator offers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from examples.rigid import rigid
from mopg_ros._common import Array

JOINTS = tuple(f"joint_{k}" for k in range(1, 7))
STAND = np.array([-0.58, 0.0, 0.12])
# Denavit-Hartenberg: d, a and alpha.
_TABLE = np.array(
    [
        [0.1625, 0, math.pi / 2],
        [0, -0.425, 0],
        [0, -0.3922, 0],
        [0.1333, 0, math.pi / 2],
        [0.0997, 0, -math.pi / 2],
        [0.0996, 0, 0],
    ]
)


class Cylinder(NamedTuple):
    link: int
    """0 for the base. A link's frame turns about its z with its joint."""
    start: tuple[float, float, float]
    end: tuple[float, float, float]
    radius: float

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def pose(self) -> Array:
        """Of its middle in its link's frame, with z along it."""
        turn = Rotation.align_vectors([np.subtract(self.end, self.start)], [[0, 0, 1]])[0]
        return rigid(turn.as_rotvec(), np.add(self.start, self.end) / 2)


CYLINDERS = (
    Cylinder(0, (0, 0, -STAND[2]), (0, 0, 0.09), 0.075),
    Cylinder(1, (0, 0, 0.1), (0, 0, 0.225), 0.06),
    Cylinder(2, (0, 0, 0.062), (0, 0, 0.2), 0.06),
    Cylinder(2, (0, 0, 0.138), (-0.425, 0, 0.138), 0.044),
    Cylinder(2, (-0.425, 0, 0.08), (-0.425, 0, 0.195), 0.056),
    Cylinder(3, (0, 0, -0.04), (0, 0, 0.078), 0.056),
    Cylinder(3, (0, 0, 0.007), (-0.3922, 0, 0.007), 0.038),
    Cylinder(3, (-0.3922, 0, -0.045), (-0.3922, 0, 0.07), 0.04),
    Cylinder(4, (0, 0, 0.072), (0, 0, 0.1333), 0.04),
    Cylinder(4, (0, 0.05, 0.1333), (0, -0.05, 0.1333), 0.04),
    Cylinder(5, (0, 0, 0.052), (0, 0, 0.0997), 0.04),
    Cylinder(5, (0, -0.05, 0.0997), (0, 0.05, 0.0997), 0.04),
    Cylinder(6, (0, 0, 0.052), (0, 0, 0.0996), 0.036),
)
CABLES = (
    Cylinder(2, (-0.05, 0.052, 0.138), (-0.38, 0.052, 0.138), 0.008),
    Cylinder(3, (-0.06, 0.046, 0.007), (-0.34, 0.046, 0.007), 0.008),
)
"""What a real arm has, and its description lacks."""


class Kinematics:
    def __init__(self, rng: np.random.Generator | None = None) -> None:
        """With `rng`, each length is off by about 0.2 mm, and each angle by 0.02 degrees."""
        errors = (
            rng.normal(0, 1, (6, 4)) * [2e-4, 2e-4, 3.5e-4, 3.5e-4] if rng else np.zeros((6, 4))
        )
        self._zeros = errors[:, 3]
        steps = [rigid((alpha, 0, 0), (a, 0, d)) for d, a, alpha in _TABLE + errors[:, :3]]
        self.origins = [rigid((0, 0, math.pi), (0, 0, 0)), *steps]
        """Of each joint in the link before it; and last, of the flange."""

    def frames(self, joints: Array) -> Array:
        """(8, 4, 4) in the world: the base, the six links and the flange."""
        frames = [rigid((0, 0, 0), STAND)]
        for origin, angle in zip(self.origins, [*joints + self._zeros, 0.0], strict=True):
            turn, (cosine, sine) = np.eye(4), (math.cos(angle), math.sin(angle))
            turn[:2, :2] = [[cosine, -sine], [sine, cosine]]
            frames.append(frames[-1] @ origin @ turn)
        return np.array(frames)

    def joints_for(self, T_world_flange: Array, start: Array) -> Array | None:
        """By Newton's method; None if that finds none."""
        joints = start.copy()
        for _ in range(60):
            *links, flange = self.frames(joints)[1:]
            turn = Rotation.from_matrix(T_world_flange[:3, :3] @ flange[:3, :3].T).as_rotvec()
            miss = np.append(T_world_flange[:3, 3] - flange[:3, 3], turn)
            if np.abs(miss).max() < 1e-5:
                return joints
            axes, origins = np.array(links)[:, :3, 2:].transpose(2, 0, 1)
            slopes = np.hstack([np.cross(axes, flange[:3, 3] - origins), axes]).T
            step = np.linalg.lstsq(slopes, miss, rcond=1e-3)[0]
            joints += step / max(2 * np.abs(step).max(), 1)
        return None


def description() -> str:
    """URDF, with the root `world` and the flange `tool0`."""

    def origin(pose: Array) -> str:
        # Half a turn of pitch has no unique angles, so poses stay a hair short of it.
        turn = Rotation.from_matrix(pose[:3, :3]) * Rotation.from_rotvec([0, 1e-6, 0])
        xyz, rpy = (
            " ".join(f"{x:.7f}" for x in part) for part in (pose[:3, 3], turn.as_euler("xyz"))
        )
        return f'<origin xyz="{xyz}" rpy="{rpy}"/>'

    def joint(name: str, parent: str, child: str, pose: Array) -> str:
        limit = f'<limit lower="{-math.tau}" upper="{math.tau}" effort="150" velocity="3"/>'
        kind, rest = (
            ("revolute", f'<axis xyz="0 0 1"/>{limit}') if name in JOINTS else ("fixed", "")
        )
        ends = f'<parent link="{parent}"/><child link="{child}"/>'
        return f'<joint name="{name}" type="{kind}">{ends}{origin(pose)}{rest}</joint>'

    names = [
        "world",
        "base",
        "shoulder",
        "upper_arm",
        "forearm",
        "wrist_1",
        "wrist_2",
        "wrist_3",
        "tool0",
    ]
    shapes = [""] * len(names)
    for part in CYLINDERS:
        geometry = f'<geometry><cylinder radius="{part.radius}" length="{part.length}"/></geometry>'
        shapes[1 + part.link] += f"<collision>{origin(part.pose)}{geometry}</collision>"
    links = [f'<link name="{name}">{own}</link>' for name, own in zip(names, shapes, strict=True)]
    poses = [rigid((0, 0, 0), STAND), *Kinematics().origins]
    joints = map(joint, ["stand", *JOINTS, "flange"], names, names[1:], poses)
    return "\n".join(['<robot name="six_axis_arm">', *links, *joints, "</robot>"])
