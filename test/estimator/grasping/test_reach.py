"""Grasps, once the estimator knows the arm."""

import numpy as np
import pytest

from examples.bin.six_axis_arm import JOINTS, description
from mopg_ros.estimator import Goal, Posture, ViewLimits
from mopg_ros.io.robot_file import parse_robot
from mopg_ros.vision.render import look_at
from test.arm import HIGH_ABOVE, KINEMATICS, PARKED, ArmTabletop, joints_over, mounted, posture
from test.simulation import rigid
from test.tabletop import CUP, JAW, SIZE, Tabletop, block, features_of, pack


@pytest.mark.parametrize("hand", [CUP, JAW], ids=["cup", "jaw"])
def test_the_offered_joints_put_the_hand_at_the_grasp_in_the_arm_s_own_posture(hand):
    (found,) = ArmTabletop(hand).see(pack(turn=0.4))
    assert found.grasp.feasible
    for grasp in found.grasps:
        joints = np.array([grasp.joints[name] for name in JOINTS])
        np.testing.assert_allclose(KINEMATICS.frames(joints)[-1], grasp.T_fixed_command, atol=2e-3)
        assert (np.sign(joints[[2, 4]]) == np.sign(PARKED[[2, 4]])).all()
        assert abs(joints[5] - PARKED[5]) <= np.pi / 2 + 0.1


def test_an_object_beyond_the_arm_s_reach_gets_no_flag():
    eye = rigid((0, 0, 0), (0.5, 0, 0)) @ HIGH_ABOVE
    (found,) = ArmTabletop(CUP, eye).see(pack(0.5), eye=eye)
    assert found.grasp.reason == "unreachable" and "reach" in found.grasp.detail


def test_a_joint_s_limit_refuses_a_grasp():
    cell, limits = ArmTabletop(CUP), ('lower="-6.283185307179586"', 'lower="1.2"')
    narrow = description().replace(*limits, 1).replace('upper="6.283185307179586"', 'upper="2"', 1)
    cell.estimator.set_robot(parse_robot(narrow))
    assert cell.see(pack())[0].grasp.reason == "unreachable"


def test_a_wall_that_only_the_arm_would_meet_is_named_with_the_link():
    things = pack(0.05), block((0.02, 0.6, 0.4), x=-0.1)
    assert Tabletop(mounted(CUP)).see(*things, eye=HIGH_ABOVE)[0].grasp.feasible
    (found,) = ArmTabletop(CUP).see(*things)
    assert not found.grasp.feasible and "the link '" in found.grasp.detail
    assert found.grasp.obstruction.points[:, 0].max() < -0.08


@pytest.mark.parametrize(
    ("later", "cause"),
    [(None, "have stopped"), (Posture({"joint_1": 0.0}), "lack joint_2")],
    ids=["stopped", "some"],
)
def test_no_flag_rests_on_joints_that_are_unknown(later, cause):
    cell = ArmTabletop(CUP)
    assert cell.see(pack())[0].grasp.feasible
    (found,) = cell.fuse(features_of([pack()], HIGH_ABOVE), HIGH_ABOVE, posture=later)
    assert (found.grasp.reason, found.grasp.probability) == (
        "arm",
        0,
    ) and cause in found.grasp.detail


def test_the_arm_in_view_is_no_obstacle():
    cell, beside = ArmTabletop(JAW), joints_over(-0.02, 0.11, 0.2)
    cell.see(pack())
    assert cell.see(pack(), joints=beside)[0].grasp.feasible


def test_what_the_arm_hides_keeps_its_id():
    cell, over = ArmTabletop(CUP), joints_over(0, -0.02, 0.45)
    (before,) = cell.see(pack())
    for _ in range(4):
        (hidden,) = cell.see(pack(), joints=over, after=cell.estimator.settings.forget_after / 2)
    assert not hidden.grasp.feasible
    assert [found.id for found in cell.see(pack())] == [before.id]


def test_a_carried_object_moves_with_the_hand():
    cell, height = ArmTabletop(CUP), SIZE[2] - mounted(CUP).T_grasp_command[2, 3]
    (found,) = cell.see(pack())
    cell.see(pack(), joints=joints_over(0, 0, height))
    cell.estimator.hold(found.id)
    (carried,) = cell.see(pack(0, 0.1, 0.15), joints=joints_over(0, 0.1, height + 0.15))
    assert (carried.id, carried.grasp.reason) == (found.id, "held")
    assert carried.T_fixed_model[:3, 3] == pytest.approx([0, 0.1, 0.15], abs=0.01)


def test_a_wrist_camera_is_sent_only_where_the_arm_can_take_it():
    cell, joints = ArmTabletop(None), joints_over(0, 0, 0.5)
    cell.estimator.set_gripper(mounted(CUP))
    eye = KINEMATICS.frames(joints)[-1]
    near, far = (look_at(np.array([x, 0.05, 0.45]), np.zeros(3)) for x in (-0.15, 0.6))
    chosen = []
    for poses in ([far, near], [far]):
        goal = cell.estimator.pursue(Goal("pack", limits=ViewLimits([0, 0, 0], poses=poses)))
        cell.fuse(features_of([], eye), eye, posture=posture(joints))
        chosen.append(goal.advance(cell.stamp).next_view)
    np.testing.assert_allclose(chosen[0], near)
    assert chosen[1] is None or not np.allclose(chosen[1], far)
