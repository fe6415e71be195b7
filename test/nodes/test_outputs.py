"""The estimator's markers, detections and diagnostics, with models of awkward names."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from std_msgs.msg import Bool
from visualization_msgs.msg import Marker, MarkerArray

from mopg_ros.demo.client import WORLD
from mopg_ros.demo.scene import carton_pose
from mopg_ros.io.messages.fields import header_fields, stamp_of
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import FeatureDetections
from test.nodes.harness import detections, pose_error
from test.nodes.test_pose_estimator import BOLTED, NAME, Session
from test.simulated_objects import box

AWKWARD = ["3 Crème/~{x}", "塩", "objects"]


@pytest.fixture(scope="module")
def running(shared_robot, model_file, near_photos, tmp_path_factory):
    folder, other = tmp_path_factory.mktemp("models"), box(np.random.default_rng(0), spots=20).model
    for number, name in enumerate(AWKWARD):
        save_model(replace(other, name=name), folder / f"{number}.npz")
    return Session(shared_robot, [model_file, folder], near_photos[-1], diagnostic_window=1.0)


@pytest.fixture
def node(running):
    assert running.reset().success
    return running


def keep_sending(node, name, holds, **changes):
    """The first status that `holds` while images keep coming."""
    timer = node.robot.create_timer(0.25, lambda: node.send(**changes))
    try:
        return node.robot.status(name, holds)
    finally:
        node.robot.destroy_timer(timer)
        node.robot.status(NAME, lambda s: "silent" in s.message and not s.values["missing tf"])


def test_each_model_has_a_flag_of_its_own_whatever_its_name(node):
    def topics():
        own, found = f"{node.robot.get_namespace()}/{NAME}/", node.robot.get_topic_names_and_types()
        flags = [name for name, _ in found if name.startswith(own) and name.endswith("/graspable")]
        return len(flags) == len(AWKWARD) + 1 and flags

    for topic in node.robot.wait_for(topics, "every model's flag"):
        assert not node.robot.next_of(node.robot.record(Bool, topic)).data


def test_markers_turn_red_and_then_go_when_input_stops(node):
    arrays = node.robot.connect(MarkerArray, f"{NAME}/markers")

    def grasps(colour):
        markers = arrays[-1].markers if arrays else []
        return [m for m in markers if m.ns == "grasp" and getattr(m.color, colour) > 0.5]

    node.robot.wait_for(lambda: node.see().grasp.feasible, "a feasible grasp")
    (grasp,) = node.robot.wait_for(lambda: grasps("g"), "a green grasp")
    outline = next(marker for marker in arrays[-1].markers if marker.ns == "outline")
    assert np.less(pose_error(outline.pose, carton_pose()), (15, 2)).all()
    assert grasp.header.frame_id == WORLD and grasp.lifetime.sec > 0
    with node.robot.setting(NAME, stale_after=0.1):
        node.robot.wait_for(lambda: grasps("r"), "a red grasp")
    with node.robot.setting(NAME, stale_after=0.1, forget_after=0.2):
        node.robot.wait_for(lambda: len(arrays[-1].markers) == 1, "the markers to go")
        assert arrays[-1].markers[0].action == Marker.DELETEALL


def test_detections_hold_the_bounding_box_and_the_modes(node, carton_model):
    vision = pytest.importorskip("vision_msgs.msg", reason="needs vision_msgs")
    arrays = node.robot.connect(vision.Detection3DArray, f"{NAME}/detections")
    node.robot.next_of(arrays)
    found = node.robot.answer(node.results, stamp := node.send()).objects[0]
    (detection,) = node.robot.answer(arrays, stamp).detections
    assert (detection.id, detection.header.frame_id) == (found.child_frame_id, WORLD)
    best, size = detection.results[0], detection.bbox.size
    assert (best.hypothesis.class_id, best.pose) == ("carton", found.mixture.components[0].pose)
    assert sum(r.hypothesis.score for r in detection.results) == pytest.approx(found.existence)
    assert [size.x, size.y, size.z] == pytest.approx(np.ptp(carton_model.bounds, axis=0))
    T_world_centre = carton_pose()
    T_world_centre[:, 3] = T_world_centre @ [*carton_model.centre, 1]
    assert pose_error(detection.bbox.center, T_world_centre)[0] < 15


def test_diagnostics_give_rates_and_latency_and_name_the_silence(node):
    status = keep_sending(node, NAME, lambda s: not s.warns and s.values["mean latency (s)"])
    assert float(status.values["features rate (Hz)"]) > 0
    assert 0 < float(status.values["mean latency (s)"]) <= float(status.values["worst latency (s)"])
    assert "/features is silent: its publisher sends nothing" in node.robot.status(NAME).message


def test_diagnostics_say_why_a_model_has_no_pose(node):
    node.robot.status(f"{NAME}: carton", lambda s: s.warns and "features is silent" in s.message)
    unseen = keep_sending(node, f"{NAME}: objects", lambda s: not s.warns)
    assert unseen.message.startswith("no pose: ")
    assert unseen.message.endswith(unseen.values["remedy"]) and unseen.values["cause"] == "matches"
    node.reset()
    cause = "no pose: dropped an image: camera is not calibrated"
    keep_sending(node, f"{NAME}: carton", lambda s: cause in s.message, camera_info={})


def test_diagnostics_name_missing_frames(node):
    lost = header_fields(node.robot.now(), "lost_optical")
    with node.robot.setting(NAME, tf_timeout=0.0):
        status = keep_sending(node, NAME, lambda s: s.values["missing tf"], header=lost)
    assert status.warns and status.values["missing tf"] == "world -> lost_optical"
    assert status.dropped("no tf") > 0


def test_one_silent_camera_of_two_is_named(node):
    fields = detections(node.features, stamp := node.robot.now(), BOLTED)
    node.robot.send(FeatureDetections, "features", fields)
    node.robot.answer(node.results, stamp)
    keep_sending(node, NAME, lambda s: f"no image of camera '{BOLTED}' is fused" in s.message)


def test_an_objects_own_frame_does_not_enter_the_tf_buffer(node):
    frame = node.see().child_frame_id
    node.send(header=header_fields(stamp_of(node.robot.next_of(node.results)), frame))
    node.robot.wait_for_line(NAME, f"no transform from 'world' to '{frame}'")


def test_the_rviz_file_shows_our_topics_and_reads_covariance_in_the_fixed_frame(node, pytestconfig):
    file = yaml.safe_load((pytestconfig.rootpath / "config" / "mopg.rviz").read_text())
    displays = {d["Class"].partition("/")[2]: d for d in file["Visualization Manager"]["Displays"]}
    assert displays["PoseWithCovariance"]["Covariance"]["Orientation"]["Frame"] == "Fixed"
    for name in ("MarkerArray", "PoseWithCovariance"):
        topic = node.robot.get_namespace() + displays[name]["Topic"]["Value"]
        (publisher,) = node.robot.get_publishers_info_by_topic(topic)
        assert name in publisher.topic_type
