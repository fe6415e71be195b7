"""A driver's habits, on the live nodes."""

import cv2
import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

import itertools

from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import WORLD
from mopg_ros.demo.scene import CAMERA, carton_pose
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, stamp_of, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import FeatureDetections, ObjectPoseArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from test.nodes.harness import pose_error
from test.simulation import rigid

T_BODY_OPTICAL = np.array([[0, 0, 1, 0.02], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])


def publish_static(robot, parent, child, pose):
    robot.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
    robot.send(TFMessage, "/tf_static", {"transforms": [transform_fields(0, parent, child, pose)]})
    robot.deliver("/tf_static")


@pytest.mark.parametrize("seconds", [lambda k: 0, lambda k: 800 + k], ids=["zero", "device"])
def test_a_body_frame_with_useless_stamps_gives_the_pose(robot, model_file, near_photos, seconds):
    robot.start("sift_detector", {"use_attention": False})
    robot.start("pose_estimator", {"models": model_file, "fixed_frame": WORLD, "tf_timeout": 2.0})
    results, photo = robot.connect(ObjectPoseArray, "pose_estimator/objects"), near_photos[-1]
    publish_static(robot, "camera_link", "lens_optical", T_BODY_OPTICAL)
    # The two nodes may take seconds to find each other.
    robot.status("pose_estimator", lambda status: "sends nothing" in status.message)
    counts = itertools.count()

    def send():
        k = next(counts)
        for ahead in (-5, 5):
            T_world_body = photo.T_world_camera @ np.linalg.inv(T_BODY_OPTICAL)
            robot.send_transform(
                robot.now() + ahead * 10**8 * (2 + 7 * (ahead > 0)),
                WORLD,
                "camera_link",
                T_world_body,
            )
        header = header_fields(seconds(k) * 10**8, "camera_link")
        robot.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        robot.send(Image, "image", image_fields(photo.rgb, "rgb8", header))

    robot.create_timer(0.25, send)
    answers = robot.wait_for(
        lambda: [m for m in results if m.from_image and stamp_of(m) > 10**18], "a pose"
    )
    assert pose_error(answers[0].objects[0].mixture.components[0].pose.pose, carton_pose())[0] < 15


def test_compressed_depth_from_its_own_lens_is_registered(robot, near_photos):
    depth_topic = "lens/image_raw/compressedDepth"
    robot.start("sift_detector", {"camera_frame": "eye_optical"}, {"depth": depth_topic})
    features = robot.connect(FeatureDetections, "features")
    publish_static(robot, "eye_optical", "lens_optical", rigid(position=(0.02, 0, 0.1)))
    stamp, wall = robot.now(), cv2.imencode(".png", np.full((480, 640), 900, np.uint16))[1]
    lens, eye = header_fields(stamp, "lens_optical"), header_fields(stamp, "misnamed")
    depth = {
        "header": lens,
        "format": "16UC1; compressedDepth png",
        "data": np.r_[np.zeros(12, np.uint8), wall.ravel()],
    }
    for kind, topic, fields in (
        (CameraInfo, "lens/camera_info", camera_info_fields(CAMERA, lens)),
        (CameraInfo, "camera_info", camera_info_fields(CAMERA, eye)),
        (CompressedImage, depth_topic, depth),
        (Image, "image", image_fields(near_photos[-1].rgb, "rgb8", eye)),
    ):
        robot.send(kind, topic, fields)
        robot.deliver(topic)
    found = robot.answer(features, stamp)
    assert found.header.frame_id == "eye_optical" and np.nanmedian(found.depths) == pytest.approx(
        1.0
    )
