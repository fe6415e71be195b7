"""robot_description, joint_states, ~/outcome and ~/dump, on one running estimator."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from examples.bin.six_axis_arm import JOINTS, description
from mopg_ros.cli.main import main
from mopg_ros.io.messages.fields import header_fields, read_pose
from mopg_ros.msg import GraspDetailArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from mopg_ros.srv import Outcome, Reset
from test.arm import KINEMATICS, PARKED
from test.nodes.test_gripper import NAME, Cell


class ArmCell(Cell):
    joints = None

    def __init__(self, robot, folder):
        super().__init__(robot, folder)
        robot.advertise(String, "robot_description", STATIC_TF_QOS)
        robot.send(String, "robot_description", {"data": description()})
        robot.advertise(JointState, "joint_states")
        self.joints = PARKED
        robot.wait_for(lambda: self.ask()[1].details[0].joint_names, "the arm to be used")

    def send(self):
        if self.joints is not None:
            state = {"name": list(JOINTS), "position": self.joints}
            header = header_fields(self.robot.now(), "")
            self.robot.send(JointState, "joint_states", state | {"header": header})
        return super().send()


@pytest.fixture(scope="module")
def running(shared_robot, tmp_path_factory):
    yield (cell := ArmCell(shared_robot, tmp_path_factory.mktemp("cell")))
    cell.client.destroy()


@pytest.fixture
def cell(running):
    assert running.call(Reset).success
    return running


def test_each_grasp_comes_with_its_joints_its_harm_and_the_pose_in_the_hand(cell):
    arrays = cell.robot.connect(GraspDetailArray, f"{NAME}/grasp_details")
    grasps = cell.robot.answer(cell.lists, stamp := cell.send()).grasps
    details = cell.robot.answer(arrays, stamp).details
    assert grasps and [(d.id, d.name) for d in details] == [(g.id, g.name) for g in grasps]
    flange = KINEMATICS.frames(np.array(details[0].joint_positions))[-1]
    np.testing.assert_allclose(flange, read_pose(grasps[0].command_pose), atol=2e-3)
    assert details[0].harm_probability <= 1 - grasps[0].probability + 1e-9
    model = read_pose(grasps[0].pose) @ read_pose(details[0].object_in_hand.pose)
    assert np.abs(model[:3, 3]) == pytest.approx([0.11, 0, 0], abs=0.005)


def test_a_broken_description_changes_nothing_and_stopped_joints_lower_the_flags(cell, monkeypatch):
    cell.robot.send(String, "robot_description", {"data": "<robot"})
    cell.robot.wait_for_line(NAME, "ignored the robot_description: it is no well-formed XML")
    assert cell.ask()[1].details[0].joint_names == list(JOINTS)
    cell.robot.send(String, "robot_description", {"data": description()})
    monkeypatch.setattr(cell, "joints", None)
    cell.robot.wait_for(lambda: not cell.offered(), "the flags to fall")
    assert cell.ask(timeout=1.5)[1].object.grasp.reason == "arm"


def test_a_failed_pick_is_logged_counted_dumped_and_not_offered_again(cell, tmp_path):
    first = cell.ask()[1].grasps[0]
    with cell.robot.setting(NAME, dump_folder=str(tmp_path)):
        assert cell.call(Outcome, id=first.id, grasp=first.name, outcome="missed").success
    assert (first.id, first.name) not in {(g.id, g.name) for g in cell.see().grasps}
    cell.robot.wait_for_line(NAME, f"goal ended, found: pack #{first.id}")
    cell.robot.wait_for_line(NAME, f"pick of #{first.id} by .*: missed")
    cell.robot.status(NAME, lambda status: status.values["picks"].startswith("0 of 1 placed, and"))
    assert len([*tmp_path.glob("dump-*/input.mcap")]) == 1
    assert "the outcome must be" in cell.call(Outcome, id=first.id, outcome="lost").message


def test_a_dump_replays_to_the_same_offer_even_if_the_camera_is_triggered(cell, tmp_path):
    time.sleep(1.2)
    offered = cell.ask()[1].grasps
    folder = Path(cell.robot.call(Trigger, f"{NAME}/dump").message)
    outputs = ["--jsonl", tmp_path / "records.jsonl", "--report", tmp_path / "report.html"]
    given = ["replay", folder / "input.mcap", "--config", folder / "parameters.yaml", *outputs]
    assert main([*map(str, given)]) == 0
    objects = json.loads(outputs[1].read_text().splitlines()[-1])["objects"]
    assert len(objects) == 2 and outputs[3].stat().st_size
    for grasp in (found["grasp"] for found in objects):
        gaps = [np.linalg.norm(read_pose(live.pose)[:3, 3] - grasp["position"]) for live in offered]
        assert grasp["feasible"] and grasp["joints"] and min(gaps) < 0.002


def test_a_dump_that_cannot_be_written_stops_nothing(cell, tmp_path):
    (file := tmp_path / "no folder").touch()
    with cell.robot.setting(NAME, dump_folder=str(file)):
        assert cell.offered()
        assert "no dump was written" in cell.robot.call(Trigger, f"{NAME}/dump").message
    assert cell.offered()
