"""Both nodes, with another estimator's poses of a plain object."""

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import CameraInfo, Image

from mopg_ros.demo.client import OPTICAL
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import FeatureDetections, ObjectPoseArray
from mopg_ros.nodes.base.ros_versions import optional_message
from test.cli.test_proposals import SEEN, as_pose, detection
from test.estimator.appearance.table_top import photographed
from test.nodes.harness import pose_error
from test.proposed import ERROR, HOME, wedge
from test.simulation import VGA

Detection3DArray = optional_message("vision_msgs", "Detection3DArray")


@pytest.mark.parametrize("as_array", [False, True])
def test_a_late_proposal_is_taken_up_and_then_followed_without_sift(robot, tmp_path, as_array):
    kind, topic = PoseStamped, "pose_estimator/obj_000005/proposal"
    good, broken = ({"pose": as_pose(SEEN @ ERROR)} for _ in range(2))
    broken["pose"]["orientation"]["w"] = 5.0
    if as_array:
        if not Detection3DArray:
            pytest.skip("needs vision_msgs")
        kind, topic = Detection3DArray, "proposals"
        good, broken = ({"detections": [detection(name, SEEN @ ERROR)]} for name in ("5", "mug"))
    save_model(wedge()[1], model := tmp_path / "wedge.npz")
    robot.start(
        "pose_estimator", {"models": [str(model)], "stale_after": 60.0, "forget_after": 60.0}
    )
    robot.start("sift_detector", {"sweep_period": 60.0})
    for each in ((kind, topic), (CameraInfo, "camera_info"), (Image, "image")):
        robot.advertise(*each)
    results = robot.connect(ObjectPoseArray, "pose_estimator/objects")
    features = robot.connect(FeatureDetections, "features")
    images = [photographed([(wedge()[0], HOME)], seed=k)[0] for k in range(3)]
    # This one is sent again until the nodes have found each other.
    robot.show(images[2], VGA, np.eye(4), results)
    start = robot.now()

    def show(number):
        header = header_fields(stamp := start + number * 10**8, OPTICAL)
        robot.send(CameraInfo, "camera_info", camera_info_fields(VGA, header))
        robot.send(Image, "image", image_fields(images[number % 2], "rgb8", header))
        return robot.answer(results, stamp).objects

    assert not any(map(show, range(6)))
    for fields in (broken, good):
        robot.send(kind, topic, {"header": header_fields(start + 2 * 10**8, OPTICAL)} | fields)
    robot.wait_for(lambda: results[-1].objects, "the proposed object")
    robot.wait_for_line("pose_estimator", "dropped a proposal")
    # An outline alone fixes the turn poorly, so each image's is a draw of some degrees.
    poses = [found.mixture.components[0].pose.pose for (found,) in map(show, range(6, 12))]
    assert np.sqrt(np.mean([pose_error(pose, SEEN)[0] ** 2 for pose in poses])) < 10
    assert any(len(each.searched) and not np.any(each.searched) for each in features)
