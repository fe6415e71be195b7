"""The parameters as the running nodes declare them."""

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import CameraInfo, Image

from mopg_ros.demo.client import OPTICAL
from mopg_ros.demo.scene import CAMERA
from mopg_ros.io import config
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import FeatureDetections

each_node = pytest.mark.parametrize("node", config.NODE_PARAMETERS)


@pytest.fixture(scope="module")
def robot(shared_robot, model_file):
    shared_robot.start("sift_detector", {"use_attention": False})
    shared_robot.start("pose_estimator", {"models": model_file})
    return shared_robot


def change(robot, node, values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values]
    return robot.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results


def current(robot, node, names):
    values = robot.call(GetParameters, f"{node}/get_parameters", names=names).values
    return [parameter_value_to_python(value) for value in values]


@each_node
def test_every_parameter_is_described_and_every_number_has_a_range(robot, node):
    definitions = config.definitions(node)
    names = [definition.name for definition in definitions]
    answer = robot.call(DescribeParameters, f"{node}/describe_parameters", names=names)
    for definition, descriptor in zip(definitions, answer.descriptors, strict=True):
        assert definition.metadata["meaning"] in descriptor.description
        if type(definition.default) in (int, float):
            (span,) = [*descriptor.floating_point_range, *descriptor.integer_range]
            assert (span.from_value, span.to_value) == definition.metadata["limits"]


@each_node
def test_numbers_change_within_their_range_unless_read_at_start_up(robot, node):
    for definition in config.definitions(node):
        if limits := definition.metadata["limits"]:
            name, kind, live = (
                definition.name,
                type(definition.default),
                definition.metadata["live"],
            )
            low, high = map(kind, limits)
            trials = [(name, value) for value in (low, high, low - 1, high + 1)]
            accepted = [result.successful for result in change(robot, node, trials)]
            assert accepted == [live, live, False, False], name
            assert current(robot, node, [name]) == [high if live else definition.default]
            change(robot, node, [(name, definition.default)])


def test_a_change_applies_to_the_next_image(robot, near_photos):
    features = robot.connect(FeatureDetections, "features")

    def keypoints():
        header = header_fields(stamp := robot.now(), OPTICAL)
        robot.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        robot.send(Image, "image", image_fields(near_photos[-1].rgb, "rgb8", header))
        return len(robot.answer(features, stamp).sizes)

    assert keypoints() > 200
    assert change(robot, "sift_detector", [("max_keypoints", 50)])[0].successful
    assert 10 < keypoints() <= 50
