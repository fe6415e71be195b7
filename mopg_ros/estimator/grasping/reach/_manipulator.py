"""An arm with its gripper: the chain of joints from the root to the grasp frame, and its shape."""

import itertools
from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.reach._contacts import touching
from mopg_ros.estimator.grasping.reach._mounting import carrier_of, outside_of
from mopg_ros.estimator.scene.arm import Balls, Figure, balls_of
from mopg_ros.estimator.smoothing import pose_from_matrix
from mopg_ros.geometry.balls import BALL_SLACK, balls_round_mesh
from mopg_ros.geometry.convex import hull_triangles
from mopg_ros.geometry.kinematics import Linkage, link_poses
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import Fingers, Gripper, Robot

_TRIALS = 24


@dataclass(frozen=True, eq=False)
class Manipulator:
    """A body is all that moves with one joint of the chain. The first is what stands still."""

    robot: Robot
    gripper: Gripper
    path: list[int]
    """The links from the root to the one that carries the hand."""
    joints: Array
    """(N,) the numbers of those on the path."""
    balls: Balls
    """The robot's and the gripper's, by body."""
    bodies: Array
    """(S,) each ball's."""
    is_hand: Array
    """(S,) whether the gripper file accounts for it, and with more care."""
    may_touch: Array
    """(B, B) for neighbours, and bodies that touch in most postures."""
    postures: Array
    """(P, N) all over its range, from which other solutions are sought."""

    @classmethod
    def of(cls, robot: Robot, gripper: Gripper) -> "Manipulator":
        """InputError if the two do not fit."""
        path = robot.ancestry(carrier := carrier_of(robot, gripper))
        moved = [link for link in path if robot.linkage.joints[link] >= 0]
        depths = [sum(k in moved for k in robot.ancestry(n)) for n in range(len(robot.links))]
        own, hand = balls_of(robot), _balls_of_hand(gripper)
        links = np.append(own.links, np.full(len(hand), carrier))
        order = np.argsort(bodies := np.take(depths, links), kind="stable")
        balls, bodies = Balls(links[order], np.vstack([own.shapes, hand])[order]), bodies[order]

        poses = link_poses(robot.linkage, robot.values_of({}))
        T_grasp_root = gripper.T_grasp_command @ np.linalg.inv(_matrix(poses[carrier]))
        centres = transformed(T_grasp_root, balls.placed(poses)[:, :3])
        is_finger = np.array([_is_finger(robot, n, moved) for n in range(len(robot.links))])
        is_enclosed = outside_of(gripper, centres) + balls.shapes[:, 3] < 3 * BALL_SLACK
        is_hand = (order >= len(own.links)) | is_enclosed | is_finger[balls.links]

        joints = np.unique(robot.linkage.joints[moved])
        limits = robot.limits[joints].clip(-np.pi, np.inf)
        limits[:, 1] = np.minimum(limits[:, 1], limits[:, 0] + 2 * np.pi)
        postures = np.random.default_rng(0).uniform(
            limits[:, 0], limits[:, 1], (_TRIALS, len(joints))
        )
        may_touch = _usually_touching(robot, balls, bodies, len(moved) + 1, joints, postures)
        is_hand &= bodies == len(moved)
        return cls(robot, gripper, path, joints, balls, bodies, is_hand, may_touch, postures)

    @property
    def names(self) -> list[str]:
        """Of its joints."""
        return [self.robot.joints[joint] for joint in self.joints]

    def chain(self, figure: Figure) -> Linkage:
        """The path and then the grasp frame, with the root where it stands."""
        rows, whole = [*self.path, 0], self.robot.linkage
        origins, joints = whole.origins[rows], whole.joints[rows]
        origins[0] = figure.poses[0]
        origins[-1] = np.concatenate(pose_from_matrix(np.linalg.inv(self.gripper.T_grasp_command)))
        own = np.where(joints < 0, -1, np.searchsorted(self.joints, joints))
        parents = np.arange(len(rows)) - 1
        return Linkage(
            parents, origins, whole.axes[rows], whole.slides[rows], own, whole.gearings[rows]
        )

    def on_chain(self, figure: Figure) -> Balls:
        """Its balls, each on the nearest link of the path. The other joints stay as they are."""
        bearers = [
            max(k for k, link in enumerate(self.path) if link in self.robot.ancestry(n))
            for n in range(len(self.robot.links))
        ]
        rows, placed = np.take(bearers, self.balls.links), self.balls.placed(figure.poses)
        for row in np.unique(rows):
            back = np.linalg.inv(_matrix(figure.poses[self.path[row]]))
            placed[rows == row, :3] = transformed(back, placed[rows == row, :3])
        return Balls(rows, placed)

    def T_fixed_grasp(self, figure: Figure) -> Array:
        """Where the hand is."""
        carrier = _matrix(figure.poses[self.path[-1]])
        return np.asarray(carrier @ np.linalg.inv(self.gripper.T_grasp_command))


def _matrix(row: Array) -> Array:
    return pose_matrix(row[4:], row[:4])


def _is_finger(robot: Robot, link: int, moved: list[int]) -> bool:
    below = itertools.takewhile(lambda k: k != moved[-1], reversed(robot.ancestry(link)))
    return any(robot.linkage.joints[k] >= 0 for k in below)


def _balls_of_hand(gripper: Gripper) -> Array:
    """(S, 4) in its command frame, with any fingers open."""
    widest = gripper.tool.opening if isinstance(gripper.tool, Fingers) else None
    T_command_grasp = np.linalg.inv(gripper.T_grasp_command)
    hulls = (hull_triangles(transformed(T_command_grasp, part)) for part in gripper.parts(widest))
    return np.vstack([balls_round_mesh(vertices[faces]) for vertices, faces in hulls])


def _usually_touching(
    robot: Robot, balls: Balls, bodies: Array, count: int, joints: Array, postures: Array
) -> Array:
    steps, values = np.arange(count), robot.values_of({})
    neighbours, shares = np.abs(steps[:, None] - steps) <= 1, np.zeros((count, count))
    for values[joints] in postures:
        placed = balls.placed(link_poses(robot.linkage, values))
        shares += (touching(placed, bodies, neighbours) >= 0).all(axis=2) / len(postures)
    return np.asarray(neighbours | (shares > 0.5))
