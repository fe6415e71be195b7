import signal

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from mopg_ros.demo.client import OPTICAL
from mopg_ros.demo.scene import CAMERA
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.features import read_features
from mopg_ros.io.messages.fields import header_fields, stamp_of
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import Attention, FeatureDetections
from mopg_ros.vision.detector import Detector

NAME = "sift_detector"


@pytest.fixture(scope="module")
def gray(near_photos):
    return cv2.cvtColor(near_photos[-1].rgb, cv2.COLOR_RGB2GRAY)


def stream(robot, features, send):
    """Call `send(header)` as a camera would, until features come."""

    def shoot():
        header = header_fields(robot.now(), OPTICAL)
        robot.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        send(header)

    count, timer = len(features), robot.create_timer(0.2, shoot)
    try:
        return robot.wait_for(lambda: features[count:], "features")[0]
    finally:
        robot.destroy_timer(timer)


def start(robot, kind=Image, topic="image", qos=10, **parameters):
    robot.start(NAME, parameters, {"image": topic})
    robot.advertise(CameraInfo, "camera_info", qos)
    robot.advertise(kind, topic, qos)
    return robot.connect(FeatureDetections, "features")


@pytest.fixture(scope="module")
def shared(shared_robot):
    return shared_robot, start(shared_robot, diagnostic_window=1.0)


def test_a_reliable_publisher_gets_the_features_that_the_library_finds(shared, gray):
    assert_finds_as_the_library_does(*shared, gray)


def test_a_best_effort_publisher_is_heard_and_until_then_its_silence_is_named(robot, gray):
    robot.start(NAME)
    status = robot.status(NAME)
    assert status.warns and "/image is silent: no publisher" in status.message
    robot.advertise(Image, "image", qos_profile_sensor_data)
    robot.status(NAME, lambda s: "/image is silent: its publisher sends nothing" in s.message)
    assert "/camera_info is silent: no publisher" in robot.status(NAME).message
    robot.advertise(CameraInfo, "camera_info", qos_profile_sensor_data)
    assert_finds_as_the_library_does(robot, robot.connect(FeatureDetections, "features"), gray)
    status = robot.status(NAME, lambda s: "silent" not in s.message)
    assert float(status.values["image rate (Hz)"]) > 0 and int(status.values["keypoints"]) > 200


def test_a_video_transport_is_named(robot):
    robot.start(NAME, remappings={"image": "eye/theora"})
    robot.create_publisher(CameraInfo, "eye/theora", 1)
    robot.status(NAME, lambda status: "the theora transport cannot be read live" in status.message)


def assert_finds_as_the_library_does(robot, features, gray):
    message = stream(
        robot, features, lambda h: robot.send(Image, "image", image_fields(gray, "mono8", h))
    )
    expected, found = Detector().detect(gray, CAMERA), read_features(message)
    assert len(found) > 200
    assert_allclose(found.pixels, expected.pixels, atol=1e-3)
    assert_array_equal(found.descriptors, expected.descriptors)
    assert_array_equal(found.camera.matrix, CAMERA.matrix)
    assert (message.header.frame_id, message.rectified) == (OPTICAL, False)


def test_a_compressed_rectified_topic_is_known_by_its_name_and_depth_joins_it(robot, gray):
    topic, png = "image_rect/compressed", cv2.imencode(".png", gray)[1]
    features = start(robot, CompressedImage, topic, pairing_timeout=10.0, diagnostic_window=1.0)
    robot.advertise(Image, "depth")

    def assert_depths(encoding, value, hole):
        depth, first = np.full(gray.shape, value), robot.now()
        depth[:, :300] = hole

        def send(header):
            robot.send(CompressedImage, topic, {"header": header, "format": "png", "data": png})
            robot.send(Image, "depth", image_fields(depth, encoding, header))

        def with_depths():
            message = stream(robot, features, send)
            return stamp_of(message) > first and message.depths and message

        message = robot.wait_for(with_depths, "features with depths")
        found = read_features(message)
        assert message.rectified and np.nanmedian(found.depths) == pytest.approx(0.75)
        assert np.isnan(found.depths[found.pixels[:, 0] < 290]).all()

    assert_depths("16UC1", np.uint16(750), hole=0)
    assert_depths("32FC1", np.float32(0.75), hole=np.inf)
    robot.status(NAME, lambda status: "/depth is silent" in status.message)


def test_attention_narrows_the_search_and_the_annotated_image_shows_it(shared, gray):
    (robot, features), region = shared, [200, 120, 160, 160]
    pictures = robot.connect(Image, f"{NAME}/annotated")
    robot.advertise(Attention, "pose_estimator/attention")

    def send(header):
        robot.send(Attention, "pose_estimator/attention", {"header": header, "regions": region})
        robot.send(Image, "image", image_fields(gray, "mono8", header))

    def narrowed():
        message = stream(robot, features, send)
        return message.searched and message

    with robot.setting(NAME, sweep_period=60.0):
        robot.wait_for(lambda: stream(robot, features, send) and pictures, "a picture")
        message = robot.wait_for(narrowed, "a region")
    picture = robot.answer(pictures, stamp_of(message))
    pixels = read_features(message).pixels
    assert list(message.searched) == region
    assert len(pixels) > 50 and (pixels >= [200, 120]).all() and (pixels < [360, 280]).all()
    rgb = np.reshape(picture.data, (*gray.shape, 3))
    coloured = rgb[..., 0] != rgb[..., 2]
    assert coloured[120, 200:360].all() and 0.02 < coloured[130:270, 210:350].mean() < 0.8
    assert_array_equal(rgb[320:, :, 0], gray[320:] // 2)


def test_bad_images_get_a_line_each_and_the_next_good_one_is_answered(shared, gray):
    robot, features = shared

    def send(header, pixels=gray, **changes):
        robot.send(Image, "image", image_fields(pixels, "mono8", header) | changes)

    stream(robot, features, send)
    refused = robot.status(NAME).dropped("unusable")
    for cause, changes in {
        "encoding 'h264'": {"encoding": "h264"},
        "cannot have 3 bytes": {"data": [1, 2, 3]},
        "320x240, but its CameraInfo": {"pixels": gray[::2, ::2]},
    }.items():
        send(header_fields(robot.now(), OPTICAL), **changes)
        robot.wait_for_line(NAME, f"dropped an image: .*{cause}")
    send(header_fields(stamp := robot.now(), OPTICAL))
    assert len(robot.answer(features, stamp).sizes) > 200
    robot.status(NAME, lambda status: status.dropped("unusable") == refused + 3)


def test_a_silent_clock_and_an_uncalibrated_camera_are_named(robot, gray):
    features = start(robot, use_sim_time=True)
    assert robot.status(NAME).message.startswith("use_sim_time is set, but /clock is silent")
    header = header_fields(1, OPTICAL)
    robot.send(CameraInfo, "camera_info", {"header": header, "width": 640, "height": 480})
    robot.send(Image, "image", image_fields(gray, "mono8", header))
    robot.wait_for_line(NAME, "dropped an image: camera is not calibrated")
    assert not features


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_quietly(robot, stop):
    process = robot.start(NAME)
    before = robot.log(NAME)
    process.send_signal(stop)
    assert process.wait(30) == 0
    assert robot.log(NAME) == before


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"contrast_treshold": 0.02}, "the nearest is 'contrast_threshold'"),
        ({"contrast_threshold": 7.0}, "contrast_threshold must lie between"),
    ],
)
def test_a_bad_parameter_ends_the_start_with_one_line(robot, parameters, cause):
    assert robot.spawn(NAME, parameters).wait(60) == 1
    (line,) = robot.log(NAME)
    assert cause in line
