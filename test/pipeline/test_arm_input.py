from types import SimpleNamespace

import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.io.messages.cdr import decode, encode
from mopg_ros.io.messages.fields import header_fields
from mopg_ros.pipeline.arm_input import ArmInput, JointHistory
from test.bags import START
from test.io.test_robot_file import RAIL

JOINT_STATE = "sensor_msgs/msg/JointState"


def at(seconds):
    return START + round(1e9 * seconds)


def state(seconds, **joints):
    header, values = header_fields(at(seconds), ""), np.array([*joints.values()], float)
    fields = {"header": header, "name": list(joints), "position": values}
    return decode(JOINT_STATE, encode(JOINT_STATE, fields))


def history_of(*states):
    history = JointHistory()
    for each in states:
        history.add(each, START)
    return history


def test_joints_of_two_publishers_are_interpolated_with_their_speeds():
    history = history_of(state(0, rail=0.0), state(0.05, swing=1.0), state(0.1, rail=0.02))
    values, speeds = history.at(at(0.05))
    assert values == pytest.approx({"rail": 0.01, "swing": 1.0})
    assert speeds == pytest.approx({"rail": 0.2, "swing": 0.0})


def test_a_joint_that_wraps_round_does_not_swing_back_through_zero():
    assert history_of(state(0, swing=3.1), state(0.1, swing=-3.1)).at(at(0.04))[0] == {"swing": 3.1}


def test_a_joint_that_has_stopped_coming_or_is_no_number_is_unknown():
    history = history_of(state(0, rail=0.0), state(1, swing=1.0, tip=np.nan))
    assert list(history.at(at(1))[0]) == ["swing"]


def test_names_without_their_positions_are_refused():
    with pytest.raises(InputError, match="a position for each name"):
        JointHistory().add(SimpleNamespace(name=["a", "b"], position=[0.0]), START)


@pytest.mark.parametrize(
    ("states", "cause"),
    [
        ([], "none has come"),
        ([state(-3, rail=0.0)], "the last are 3.0 s older"),
        ([state(0, elbow=0.0)], "the joints are named elbow"),
    ],
)
def test_an_image_without_its_joints_has_no_posture_and_the_cause_is_said(states, cause):
    arm = ArmInput((said := []).append)
    arm.describe(RAIL)
    arm.joints = history_of(*states)
    assert arm.posture_at(START, lambda _: np.eye(4)) is None and cause in said[0]


def test_a_broken_description_leaves_the_last_one():
    arm = ArmInput((said := []).append)
    arm.describe(RAIL)
    arm.describe(RAIL[:100])
    assert arm.robot.joints == ("rail", "swing") and "ignored the robot_description" in said[0]
