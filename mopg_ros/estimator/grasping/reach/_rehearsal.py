"""A made-up gantry, which takes an arm's kernels through their paces."""

from dataclasses import replace

import numpy as np

from mopg_ros.estimator.grasping.clearance import Obstacles
from mopg_ros.estimator.grasping.reach._manipulator import Manipulator
from mopg_ros.estimator.grasping.reach._reach import ReachTest, Stance
from mopg_ros.estimator.scene.arm import Figure
from mopg_ros.geometry.kinematics import Linkage
from mopg_ros.geometry.vectors import NO_TURN, ORIGIN
from mopg_ros.values import Gripper, Posture, Robot


def rehearse_reach(gripper: Gripper, obstacles: Obstacles) -> None:
    """It slides along x, y and z, and then turns about them."""
    numbers, names = np.arange(7), tuple("0123456")
    linkage = Linkage(
        parents=numbers - 1,
        origins=np.tile([*NO_TURN, *ORIGIN], (7, 1)),
        axes=np.eye(3)[(numbers - 1) % 3],
        slides=numbers < 4,
        joints=numbers - 1,
        gearings=np.tile([1.0, 0.0], (7, 1)),
    )
    robot = Robot(names, linkage, names[1:], np.tile([-1.0, 1.0], (6, 1)), ((),) * 7, ((),) * 7)
    arm = Manipulator.of(robot, replace(gripper, command_frame=names[-1]))
    stance = Stance(arm, Figure(robot, Posture({}), arm.balls))
    ReachTest(stance, obstacles, np.eye(3)[2], None)(np.eye(4), np.zeros((0, 4)))
