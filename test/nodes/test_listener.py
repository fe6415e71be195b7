"""`mopg doctor` on a live graph."""

import subprocess
import sys

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.demo.scene import CAMERA
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.nodes.conversion import to_message


def test_it_tries_the_images_names_a_qos_fault_and_prints_the_line(robot, model_file, near_photos):
    photo, lossy = near_photos[-1], QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
    outlets = [
        robot.create_publisher(Image, "wrist/image_raw", 5),
        robot.create_publisher(CameraInfo, "wrist/camera_info", lossy),
        robot.create_publisher(TFMessage, "/tf", lossy),
    ]

    def send():
        header = header_fields(stamp := robot.now(), OPTICAL)
        tf = {"transforms": [transform_fields(stamp, WORLD, OPTICAL, photo.T_world_camera)]}
        parts = image_fields(photo.rgb, "rgb8", header), camera_info_fields(CAMERA, header), tf
        for outlet, fields in reversed(list(zip(outlets, parts, strict=True))):
            outlet.publish(to_message(outlet.msg_type, fields))

    robot.create_timer(0.1, send)
    command = [sys.executable, "-m", "mopg_ros.cli", "doctor", "--models", model_file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as doctor:
        robot.wait_for(lambda: doctor.poll() is not None, "the doctor", 60)
        text = " ".join(doctor.stdout.read().split())
    camera = f"{robot.get_namespace()}/wrist"
    assert doctor.returncode == 1 and text.count("FAULT") == 1
    assert "FAULT QoS /tf is best effort" in text and "ok first images found 'carton'" in text
    assert text.endswith(
        f"image:={camera}/image_raw camera_info:={camera}/camera_info fixed_frame:={WORLD}"
    )
