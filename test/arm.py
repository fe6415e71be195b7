"""The example's six-axis arm beside the tabletop, drawn by its own kinematics."""

from functools import cache

import numpy as np
import trimesh

from examples.bin.six_axis_arm import CABLES, CYLINDERS, JOINTS, Kinematics, description
from mopg_ros.estimator import Posture
from mopg_ros.io.robot_file import parse_robot
from mopg_ros.values import Gripper
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at
from test.simulation import rigid
from test.tabletop import Tabletop, features_of

HIGH_ABOVE = look_at(np.array([0.0, -0.04, 0.9]), np.zeros(3))
PARKED = np.array([1.75, -1.75, 1.6, -1.42, -np.pi / 2, 0.0])
IN_VIEW = np.array(
    [
        [-0.5, -1.05, 1.55, -2.9, -1.2, 0.0],
        [-0.15, -0.95, 1.25, -2.8, -1.9, 0.5],
        [0.1, -1.3, 1.9, -3.2, -1.0, -0.5],
        [-0.35, -1.35, 2.0, -3.2, -2.1, 1.0],
        [0.0, -0.95, 1.3, -2.7, -0.7, 0.0],
    ]
)
KINEMATICS = Kinematics()


@cache
def six_axis_arm():
    return parse_robot(description())


def mounted(gripper):
    """With tool0 at the back of its body."""
    rear = min(part[:, 2].min() for part in gripper.body)
    flange = {"T_grasp_command": rigid((0, 0, 0), (0, 0, rear)), "command_frame": "tool0"}
    return Gripper(gripper.name, gripper.tool, gripper.body, **flange)


def posture(joints):
    return Posture(dict(zip(JOINTS, np.asarray(joints).tolist(), strict=True)))


def links(joints):
    """Things to render, with the cables that the description lacks."""
    frames, things = KINEMATICS.frames(joints), []
    for part in (*CYLINDERS, *CABLES):
        shape = trimesh.creation.cylinder(part.radius, part.length)
        mesh = TexturedMesh.blank(np.array(shape.vertices), np.array(shape.faces))
        things.append((mesh, frames[part.link] @ part.pose))
    return things


def joints_over(x, y, z):
    """With the flange there, and facing down."""
    return KINEMATICS.joints_for(rigid((np.pi, 0, 0), (x, y, z)), np.append(0.0, PARKED[1:]))


class ArmTabletop(Tabletop):
    def __init__(self, gripper, declared_eye=HIGH_ABOVE, **settings):
        super().__init__(gripper and mounted(gripper), **settings)
        self.estimator.set_robot(six_axis_arm())
        self._declared_eye = declared_eye

    def see(self, *things, joints=PARKED, eye=HIGH_ABOVE, after=1.0):
        features = features_of([*things, *links(joints)], eye, noise_seed=round(self.stamp))
        return self.fuse(features, self._declared_eye, after=after, posture=posture(joints))
