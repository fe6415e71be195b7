import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from geometry_msgs.msg import Point
from rclpy.serialization import deserialize_message, serialize_message

from mopg_ros.msg import FeatureDetections, PoseMixture
from mopg_ros.nodes.conversion import to_message


def received(kind, fields):
    return deserialize_message(serialize_message(to_message(kind, fields)), kind)


def test_ints_and_float32_arrive_whole_in_float64_fields():
    point = received(Point, {"x": 1, "y": np.float32(2.5), "z": np.int64(-3)})
    assert (point.x, point.y, point.z) == (1.0, 2.5, -3.0)


def test_arrays_of_any_layout_are_flattened_row_by_row():
    pixels = np.array([[1, 3], [2, 4]]).T
    message = received(FeatureDetections, {"pixels": pixels, "match_model_names": ("a", "é")})
    assert (list(message.pixels), message.match_model_names) == ([1, 2, 3, 4], ["a", "é"])


def test_lists_of_nested_messages_are_built():
    component = {"weight": 1, "pose": {"covariance": np.arange(36).reshape(6, 6)}}
    (found,) = received(PoseMixture, {"components": [component]}).components
    assert (found.weight, list(found.pose.covariance)) == (1.0, list(range(36)))
