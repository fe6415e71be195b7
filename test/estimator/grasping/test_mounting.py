"""A gripper file against the hand in a robot's description."""

import re
from dataclasses import replace

import numpy as np
import pytest

from examples.bin.six_axis_arm import description
from mopg_ros._common import InputError
from mopg_ros.estimator.grasping import Arm
from mopg_ros.io.gripper_file import load_gripper
from mopg_ros.io.robot_file import parse_robot
from test.arm import mounted, six_axis_arm
from test.tabletop import JAW, JAW_FILE

BARE_FILE = JAW_FILE.partition("command_frame")[0]


def with_hand(closing, length=0.09):
    """The arm with `JAW` on its flange, whose tips are so far out and close along x or y."""
    turn = f'rpy="0 0 {np.pi / 2 * (closing == "y")}"'

    def link(name, sizes, place):
        shape = f'<origin xyz="{place}"/><geometry><box size="{sizes}"/></geometry>'
        return f'<link name="{name}"><collision>{shape}</collision></link>'

    parts = [
        link("palm", "0.13 0.04 0.03", "0 0 -0.075"),
        '<joint name="mount" type="fixed"><parent link="tool0"/><child link="palm"/>'
        f'<origin xyz="0 0 {length}" {turn}/></joint>',
    ]
    for name, side in (("left", 1), ("right", -1)):
        parts += [
            link(name, "0.008 0.02 0.06", f"{0.004 * side} 0 -0.03"),
            f'<joint name="{name}" type="prismatic"><parent link="palm"/><child link="{name}"/>'
            f'<axis xyz="{side} 0 0"/><limit lower="0" upper="0.055" effort="1" velocity="1"/>'
            "</joint>",
        ]
    return parse_robot(description().replace("</robot>", "".join(parts) + "</robot>"))


@pytest.mark.parametrize(
    ("closing", "length", "cause"),
    [("y", 0.09, "closes along the grasp frame's y"), ("x", 0.14, "tips are 50 mm from")],
)
def test_a_hand_that_differs_is_refused_with_the_line_that_mends_it(
    closing, length, cause, tmp_path
):
    robot = with_hand(closing, length)
    with pytest.raises(InputError, match=cause) as refusal:
        Arm(robot, mounted(JAW))
    (file := tmp_path / "jaw.yaml").write_text(
        BARE_FILE + str(refusal.value).partition("write ")[2]
    )
    T_flange_grasp = np.linalg.inv(
        Arm(robot, load_gripper(file)).manipulator.gripper.T_grasp_command
    )
    assert T_flange_grasp[:3, 3] == pytest.approx([0, 0, length], abs=0.002)
    assert abs(T_flange_grasp["xy".index(closing), 0]) == pytest.approx(1, abs=1e-3)


def test_without_a_name_the_link_is_found_by_the_fingers():
    robot = with_hand("x")
    assert robot.links[Arm(robot, JAW).manipulator.path[-1]] == "palm"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "which link carries the hand?"),
        ("tool_0", "is it 'tool0'?"),
        ("upper_arm", "under 4 joints above it"),
    ],
)
def test_a_link_that_cannot_be_found_is_asked_for(name, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Arm(six_axis_arm(), replace(JAW, command_frame=name))
