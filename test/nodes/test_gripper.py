"""The ranked grasps, ~/next_grasp, ~/hold, ~/release and ~/skip, on one running estimator."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from mopg_ros.action import NextGrasp
from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.io.messages.fields import header_fields, read_pose, transform_fields
from mopg_ros.io.messages.pictures import picture_fields
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import FeatureDetections, Picture, RankedGraspArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from mopg_ros.nodes.conversion import to_message
from mopg_ros.srv import Hold, Release, Reset, Skip
from test.nodes.harness import detections
from test.tabletop import ABOVE, JAW_FILE, features_of, pack, pack_model

NAME = "pose_estimator"


class Cell:
    def __init__(self, robot, folder):
        save_model(pack_model(), folder / "pack.npz")
        (folder / "jaw.yaml").write_text(JAW_FILE)
        files = {"models": folder / "pack.npz", "gripper": folder / "jaw.yaml"}
        robot.start(NAME, files | {"fixed_frame": WORLD, "stale_after": 60, "forget_after": 60})
        self.robot, self.folder = robot, folder
        self.features = features_of([pack(-0.11), pack(0.11)])
        self.lists = robot.connect(RankedGraspArray, f"{NAME}/grasps")
        self.flags = robot.connect(Bool, f"{NAME}/pack/graspable")
        self.poses = robot.connect(PoseWithCovarianceStamped, f"{NAME}/pack/pose")
        robot.advertise(Picture, "features/picture")
        robot.advertise(FeatureDetections, "features")
        robot.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
        robot.send(
            TFMessage, "/tf_static", {"transforms": [transform_fields(0, WORLD, OPTICAL, ABOVE)]}
        )
        robot.wait_for(lambda: self.lists and self.flags, "the idle outputs")
        self.client = ActionClient(robot, NextGrasp, f"{NAME}/next_grasp")
        robot.await_server(self.client.server_is_ready, NAME)
        # The first picture tells the node to wait for those that follow.
        self.see()

    def send(self):
        header = header_fields(stamp := self.robot.now(), OPTICAL)
        self.robot.send(Picture, "features/picture", picture_fields(self.features.picture, header))
        self.robot.send(FeatureDetections, "features", detections(self.features, stamp))
        return stamp

    def see(self):
        return self.robot.answer(self.lists, self.send())

    def offered(self):
        return {grasp.id for grasp in self.see().grasps}

    def ask(self, **goal):
        accepted = self.client.send_goal_async(to_message(NextGrasp.Goal, goal))
        self.robot.wait_for(accepted.done, "the goal to be accepted")
        end, timer = accepted.result().get_result_async(), self.robot.create_timer(0.3, self.send)
        self.robot.wait_for(end.done, "a result")
        self.robot.destroy_timer(timer)
        return end.result().status, end.result().result

    def call(self, kind, **request):
        return self.robot.call(kind, f"{NAME}/{kind.__name__.lower()}", **request)


@pytest.fixture(scope="module")
def running(shared_robot, tmp_path_factory):
    yield (cell := Cell(shared_robot, tmp_path_factory.mktemp("cell")))
    cell.client.destroy()


@pytest.fixture
def cell(running):
    assert running.call(Release).success and running.call(Reset).success
    return running


def test_the_list_is_ranked_and_the_model_s_topics_follow_its_top(cell):
    markers, ranked = cell.robot.connect(MarkerArray, f"{NAME}/markers"), cell.see()
    chances, top = [grasp.probability for grasp in ranked.grasps], ranked.grasps[0]
    assert chances == sorted(chances, reverse=True) and len(chances) > 2 and not ranked.unchecked
    assert len({grasp.id for grasp in ranked.grasps}) == 2 and top.opening > 0.07
    pose, command = read_pose(top.pose), read_pose(top.command_pose)
    assert [top.approach.x, top.approach.y, top.approach.z] == pytest.approx(pose[:3, 2])
    assert command[:3, 3] == pytest.approx(pose[:3, 3] - 0.2 * pose[:3, 2]) and top.retreat.z == 1
    shown = cell.robot.next_of(cell.poses).pose.pose.position
    assert np.sign(shown.x) == np.sign(pose[0, 3]) and cell.robot.next_of(cell.flags).data
    drawn = cell.robot.wait_for(lambda: [m for m in markers[-1:] if len(m.markers) > 1], "markers")[
        0
    ]
    (hand,) = [marker for marker in drawn.markers if marker.ns == "hand"]
    assert read_pose(hand.pose) == pytest.approx(pose) and len(hand.points) == 3 * 36
    assert sorted(m.text[:3] for m in drawn.markers if m.ns == "label") == ["[1]", "[2]"]


def test_a_cycle_of_next_grasp_hold_release_and_skip(cell):
    status, result = cell.ask(models=["pack"])
    assert (status, result.outcome) == (GoalStatus.STATUS_SUCCEEDED, "found")
    first, (second,) = result.object.id, {g.id for g in result.grasps} - {result.object.id}
    assert result.grasps[0].id == first and cell.call(Hold, id=first).success
    assert cell.offered() == {second} == {grasp.id for grasp in cell.ask()[1].grasps}
    assert cell.call(Skip, id=second).success and not cell.offered()
    status, result = cell.ask(timeout=1.5)
    assert (status, result.outcome, result.grasps) == (GoalStatus.STATUS_ABORTED, "timeout", [])
    assert result.object.grasp.reason == "skipped"
    assert cell.call(Release, id=first).success
    # An image that comes hard upon the last is a video's, whose search ends some images later.
    assert len(cell.robot.wait_for(lambda: cell.offered() - {first, second}, "it anew")) == 1


def test_an_image_that_was_taken_before_a_goal_does_not_answer_it(cell, monkeypatch):
    cell.see()
    taken = itertools.count(cell.robot.now())
    with monkeypatch.context() as patch:
        patch.setattr(cell.robot, "now", lambda: next(taken))
        result = cell.ask(timeout=1.0)[1]
    assert result.outcome == "timeout" and "taken after the goal" in result.detail
    assert cell.ask()[1].outcome == "found"


def test_moveit_gets_a_held_object_attached_and_no_copy_in_the_world(cell):
    moveit = pytest.importorskip("moveit_msgs.msg", reason="needs moveit_msgs, which PyPI lacks")
    robot, kind = cell.robot, moveit.CollisionObject
    world = robot.connect(kind, f"{NAME}/collision_object")
    attached = robot.connect(moveit.AttachedCollisionObject, f"{NAME}/attached_collision_object")
    first = cell.see().grasps[0].id
    assert cell.call(Hold, id=first, link="tool0", touch_links=["finger"]).success
    (held,) = robot.wait_for(lambda: attached, "the attached object")
    assert (held.link_name, held.touch_links) == ("tool0", ["finger"])
    assert (held.object.id, held.object.operation) == (f"pack_{first}", kind.ADD)
    robot.wait_for(lambda: len(world) >= 2, "both objects")
    world.clear()
    cell.see(), cell.see()
    assert not [change for change in world if change.id == held.object.id]
    assert cell.call(Release, id=first).success
    robot.wait_for(lambda: attached[-1].object.operation == kind.REMOVE, "its release")


def test_bad_requests_are_named(cell):
    assert cell.call(Hold, id=999).message == "no object has the id 999"
    assert cell.call(Release, id=999).message == "object 999 is not held"
    assert "'teapot'" in cell.ask(models=["pack", "teapot"])[1].detail


def test_a_bad_gripper_or_region_is_refused_and_the_node_keeps_what_it_had(cell):
    before = cell.offered()
    (bad := cell.folder / "millimetres.yaml").write_text(JAW_FILE.replace("0.11", "110"))
    refusal = cell.robot.set(NAME, "gripper", str(bad))
    assert not refusal.successful and "opening must be" in refusal.reason
    assert "pick_region must be" in cell.robot.set(NAME, "pick_region", [1.0, 2.0]).reason
    assert cell.offered() == before and cell.see().grasps[0].opening > 0
    with cell.robot.setting(NAME, pick_region=[0.0, -1.0, -1.0, 1.0, 1.0, 1.0]):
        assert len(cell.offered()) == 1
    with cell.robot.setting(NAME, gripper=""):
        assert "without a gripper" in cell.see().unchecked
    assert sum("without a gripper" in line for line in cell.robot.log(NAME)) == 1


@pytest.mark.parametrize(
    ("depth", "cause"),
    [
        (np.zeros((480, 640)), "all holes"),
        (np.full((480, 640), 65.535), "saturated"),
        (np.zeros((360, 640)), "other proportions"),
    ],
)
def test_useless_depth_empties_the_list_and_is_named(cell, monkeypatch, depth, cause):
    assert cell.offered()
    picture = replace(cell.features.picture, depth=depth)
    monkeypatch.setattr(cell, "features", replace(cell.features, picture=picture))
    assert not cell.offered() and not cell.robot.next_of(cell.flags).data
    cell.robot.status(f"{NAME}: calibration of {OPTICAL}", lambda status: cause in status.message)


def test_a_reset_ends_a_hold(cell):
    assert cell.call(Hold, id=min(cell.offered())).success and cell.call(Reset).success
    assert len(cell.offered()) == 2


def test_the_flags_fall_while_the_node_is_stuck_reading_a_file(cell):
    os.mkfifo(slow := cell.folder / "slow.yaml")
    client = cell.robot.create_client(SetParameters, f"{NAME}/set_parameters")
    cell.robot.await_server(client.service_is_ready, NAME)
    change = Parameter("gripper", value=str(slow)).to_parameter_msg()
    with cell.robot.setting(NAME, stale_after=3.0, gripper=str(cell.folder / "jaw.yaml")):
        assert cell.offered() and cell.robot.next_of(cell.flags).data
        answer = client.call_async(SetParameters.Request(parameters=[change]))
        cell.robot.wait_for(lambda: not (cell.flags[-1].data or cell.lists[-1].grasps), "no flag")
        assert not answer.done()
        slow.write_text(JAW_FILE)
        cell.robot.wait_for(answer.done, "the node to go on")
    assert cell.offered()
