"""The robot of a running estimator: how it stands now, and whether that is known."""

from functools import cached_property

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.reach._manipulator import Manipulator
from mopg_ros.estimator.scene.arm import Figure, balls_of
from mopg_ros.values import Gripper, Posture, Robot

_MOST_NAMED = 4


class Arm:
    def __init__(self, robot: Robot, gripper: Gripper | None) -> None:
        """InputError if the gripper does not fit it."""
        self.robot = robot
        self.manipulator = None if gripper is None else Manipulator.of(robot, gripper)
        self.figure: Figure | None = None
        """As it last stood."""
        self.lapse = "no image has come with the arm's joints"
        """Why that is not how it stands now; empty if it is."""

    @cached_property
    def needed(self) -> list[str]:
        """The joints without which no grasp can be checked."""
        return self.manipulator.names if self.manipulator else []

    @property
    def T_fixed_grasp(self) -> Array | None:
        """Where its hand was last."""
        return (
            self.manipulator.T_fixed_grasp(self.figure)
            if self.manipulator and self.figure
            else None
        )

    def stand(self, posture: Posture | None) -> Figure | None:
        """Take in that of a new image. Returns its figure, if that is known."""
        if posture is None:
            self.lapse = "the arm's joints have stopped coming" if self.figure else self.lapse
        elif missing := [name for name in self.needed if name not in posture.joints]:
            self.lapse = f"the arm's joints lack {', '.join(missing[:_MOST_NAMED])}"
        else:
            balls = self.manipulator.balls if self.manipulator else balls_of(self.robot)
            self.figure, self.lapse = Figure(self.robot, posture, balls), ""
        return None if self.lapse else self.figure
