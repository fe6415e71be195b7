"""A robot as it stands in the fixed frame, and its silhouette in a camera."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.scene.arm import _tuning as tuning
from mopg_ros.estimator.smoothing import pose_from_matrix
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.balls import balls_round_mesh
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.kinematics import link_poses
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import Posture, Robot


class Balls(NamedTuple):
    """That enclose a robot's links."""

    links: Array
    """(S,) the one that bears each."""
    shapes: Array
    """(S, 4) the centre in that link's frame, and the radius."""

    def placed(self, poses: Array) -> Array:
        """(S, 4) with the links at these poses (L, 7)."""
        centres = carried(poses[self.links], self.shapes[:, :3])
        return np.column_stack([centres, self.shapes[:, 3]])


def carried(poses: Array, points: Array) -> Array:
    """Points (N, 3), each moved by its pose (N, 7)."""
    return np.asarray(quaternion.rotate(poses[:, :4], points) + poses[:, 4:])


@weakly_cached
def balls_of(robot: Robot) -> Balls:
    parts = [(k, balls_round_mesh(part)) for k, own in enumerate(robot.bodies) for part in own]
    links = np.repeat([k for k, _ in parts], [len(balls) for _, balls in parts]).astype(int)
    return Balls(links, np.vstack([np.zeros((0, 4)), *(balls for _, balls in parts)]))


class Silhouette(NamedTuple):
    """On a grid that spans a camera's image: the z from which the robot may be, and up to which.
    Both are 0 beside it."""

    fronts: Array
    backs: Array

    def holds(self, depth: Array, window: tuple[slice, slice] = np.s_[:, :]) -> Array:
        """(H, W) where the readings of a window lie within the robot."""
        return np.asarray((self.fronts[window] < depth) & (depth < self.backs[window]))

    def hides(self, depth: Array, window: tuple[slice, slice] = np.s_[:, :]) -> Array:
        """(H, W) where the readings of a window are the robot's, or its shadow or its fringe."""
        fronts, backs = self.fronts[window], self.backs[window]
        own = self.holds(depth, window) | ((fronts > 0) & (depth == 0))
        fringed = cv2.dilate(own.astype(np.uint8), np.ones((5, 5), np.uint8)) > 0
        return np.asarray(own | (fringed & (fronts > 0) & (depth >= backs)))


@dataclass(frozen=True, eq=False)
class Figure:
    robot: Robot
    posture: Posture
    balls: Balls
    """With those of a hand that the description lacks."""

    @cached_property
    def values(self) -> Array:
        """(J,) of the joints."""
        return self.robot.values_of(self.posture.joints)

    @cached_property
    def poses(self) -> Array:
        """(L, 7) T_fixed_link."""
        return self.poses_after(0.0)

    def poses_after(self, seconds: float) -> Array:
        linkage, speeds = self.robot.linkage, self.posture.speeds
        origins = linkage.origins.copy()
        origins[0] = np.concatenate(pose_from_matrix(self.posture.T_fixed_root, "robot"))
        values = self.values + [seconds * speeds.get(name, 0.0) for name in self.robot.joints]
        return link_poses(linkage._replace(origins=origins), values)

    @cached_property
    def is_known(self) -> Array:
        """(L,) whether all the joints above each link have been given."""
        joints = self.robot.linkage.joints
        is_given = np.isin(self.robot.joints, list(self.posture.joints))
        return ~self._under((joints >= 0) & ~is_given[joints])

    @cached_property
    def is_of_an_arm(self) -> Array:
        """(L,) whether each link moves, or bears a joint. The others may be a table or a wall."""
        linkage = self.robot.linkage
        own = self._under(linkage.joints >= 0)
        own[linkage.parents[linkage.joints >= 0]] = True
        return own

    def _under(self, marked: Array) -> Array:
        """(L,) whether each link is one of the marked, or hangs on one."""
        for link, parent in enumerate(self.robot.linkage.parents[1:].tolist(), 1):
            marked[link] |= marked[parent]
        return marked

    def hides(self, points: Array, eye: Array) -> Array:
        """(N,) whether an arm lies between each point and an eye, or round the point."""
        balls, sights = self._arm_balls - [*eye, 0], points - eye
        ranges = np.linalg.norm(sights, axis=1, keepdims=True)
        balls = balls[np.linalg.norm(balls[:, :3], axis=1) > balls[:, 3]]
        along = (sights / ranges @ balls[:, :3].T).clip(0, ranges)
        gaps = along[..., None] * (sights / ranges)[:, None] - balls[:, :3]
        return np.asarray((np.linalg.norm(gaps, axis=2) < balls[:, 3]).any(axis=1))

    @cached_property
    def _arm_balls(self) -> Array:
        return np.asarray(self.balls.placed(self.poses)[self.is_of_an_arm[self.balls.links]])

    def silhouette(
        self,
        camera: Camera,
        T_fixed_camera: Pose,
        shape: tuple[int, ...],
        room: tuple[float, float] = (tuning.ROOM, 0.0),
    ) -> Silhouette:
        """Of its arms, with `room` round them: a share of their range, and metres."""
        balls = self._arm_balls
        centres = (balls[:, :3] - T_fixed_camera[1]) @ quaternion.to_matrix(T_fixed_camera[0])
        ranges = np.linalg.norm(centres, axis=1)
        radii = balls[:, 3] + room[0] * ranges + room[1]
        # A ball round the camera is its own housing.
        rows = np.flatnonzero(centres[:, 2] > radii)
        z, radii, scale = centres[rows, 2], radii[rows], shape[1] / camera.width
        sizes = scale * camera.focal * radii * ranges[rows] / z**2
        discs = np.column_stack([scale * camera.project(centres[rows]), sizes + 0.5])
        return Silhouette(-_painted(shape, discs, radii - z), _painted(shape, discs, z + radii))


def _painted(shape: tuple[int, ...], discs: Array, values: Array) -> Array:
    """(H, W) the largest value of the discs (N, 3) at each pixel, and 0 beside them."""
    image, order = np.zeros(shape, np.float32), np.argsort(values)
    order = order[(np.abs(discs[order]) < 10 * shape[1]).all(axis=1)]
    for (x, y, radius), value in zip(
        discs[order].astype(int).tolist(), values[order].tolist(), strict=True
    ):
        cv2.circle(image, (x, y), radius, (value,), cv2.FILLED)
    return image
