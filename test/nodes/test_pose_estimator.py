"""The estimator node alone, fed with the features of a user's own front end."""

import itertools
import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from rcl_interfaces.srv import DescribeParameters, GetParameters
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.demo.scene import CAMERA, carton_pose
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.fields import time_fields, transform_fields
from mopg_ros.msg import FeatureDetections, ObjectPoseArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from mopg_ros.srv import Reset
from mopg_ros.values import Matches
from mopg_ros.vision.detector import Detector
from scripts.write_config import default_file
from test.nodes.harness import detections, pose_error

NAME = "pose_estimator"
LONG = 3600.0
BOLTED = "bolted_optical_frame"


def features_of(photo):
    return Detector().detect(cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2GRAY), CAMERA)


class Session:
    """A running estimator, and one close view of the carton to show it."""

    def __init__(self, robot, models, photo, **parameters):
        patient = {"stale_after": LONG, "forget_after": LONG, "tf_timeout": 2.0}
        robot.start(NAME, {"models": models, "fixed_frame": WORLD} | patient | parameters)
        self.robot, self.photo = robot, photo
        self.features = features_of(photo)
        self.results = robot.record(ObjectPoseArray, f"{NAME}/objects")
        self.flags = robot.record(Bool, f"{NAME}/carton/graspable")
        robot.advertise(FeatureDetections, "features")
        robot.advertise(TFMessage, "/tf")
        robot.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
        bolted = transform_fields(0, WORLD, BOLTED, photo.T_world_camera)
        robot.send(TFMessage, "/tf_static", {"transforms": [bolted]})
        robot.wait_for(lambda: self.results and self.flags, "the idle outputs")

    def send(self, features=None, **changes):
        """Send the image, and only then its camera's pose. Returns the stamp."""
        stamp = self.robot.now()
        fields = detections(features or self.features, stamp) | changes
        self.robot.send(FeatureDetections, "features", fields)
        self.robot.send_transform(stamp, WORLD, OPTICAL, self.photo.T_world_camera)
        return stamp

    def see(self, features=None):
        """The one object that is reported after the image."""
        objects = self.robot.answer(self.results, self.send(features)).objects
        (found,) = [found for found in objects if found.existence >= 0.5]
        return found

    def believed(self):
        """The ids of the objects in a result that is newer than this call."""
        self.robot.call(DescribeParameters, f"{NAME}/describe_parameters")
        return [found.id for found in self.robot.next_of(self.results).objects]

    def reset(self, **request):
        return self.robot.call(Reset, f"{NAME}/reset", **request)

    def set(self, name, value):
        return self.robot.set(NAME, name, value)


@pytest.fixture(scope="module")
def running(shared_robot, model_file, near_photos):
    return Session(shared_robot, model_file, near_photos[-1])


@pytest.fixture
def node(running):
    assert running.reset().success
    return running


def assert_right(found):
    millimetres, degrees = pose_error(found.mixture.components[0].pose.pose, carton_pose())
    assert millimetres < 15 and degrees < 2


def test_descriptors_give_the_pose_although_tf_comes_after_them(node):
    assert_right(node.see())


def test_a_camera_on_a_static_transform_gives_the_pose(node):
    stamp = node.robot.now()
    node.robot.send(FeatureDetections, "features", detections(node.features, stamp, BOLTED))
    assert_right(node.robot.answer(node.results, stamp).objects[0])


def test_matches_made_by_opencv_give_the_pose(node, carton_model):
    descriptors = (np.float32(side.descriptors) for side in (node.features, carton_model))
    best = sorted(cv2.BFMatcher().match(*descriptors), key=lambda match: match.distance)[:80]
    keypoints, features = np.transpose([(match.queryIdx, match.trainIdx) for match in best])
    matches = Matches(("carton",), keypoints, np.zeros(len(best)), features)
    assert_right(node.see(replace(node.features, descriptors=None, matches=matches)))


ONE_MATCH = {"match_keypoints": [0], "match_models": [0], "match_features": [0]}
ONE_KEYPOINT = {"pixels": [1, 2], "sizes": [3], "angles": [0], "descriptors": np.zeros(128)}
MALFORMED = {
    "pixels hold NaN": ONE_KEYPOINT | {"pixels": [1, np.nan]},
    "unequal length: angles": {"angles": [0.5]},
    "camera is not calibrated": {"camera_info": {}},
    "'teapot'": ONE_MATCH | {"match_model_names": ["teapot"]},
    "features": ONE_MATCH | {"match_model_names": ["carton"], "match_features": [2**32 - 1]},
    "ahead of the images before it": {
        "header": {"stamp": {"sec": 2_140_000_000}, "frame_id": BOLTED}
    },
    "no transform from 'world' to 'lost_optical'": {"header": {"frame_id": "lost_optical"}},
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_bad_message_gets_one_line_and_costs_no_belief(node, cause):
    before, logged = node.see(), len(node.robot.log(NAME))
    node.send(**MALFORMED[cause])
    line = node.robot.wait_for_line(NAME, f"dropped an image: .*{cause}", logged)
    assert before.id in node.believed()
    assert node.robot.log(NAME)[logged:] == [line]
    assert node.see().id == before.id


def test_the_flag_drops_when_input_stops(node):
    node.robot.wait_for(lambda: node.see().grasp.feasible, "a feasible grasp")
    assert node.robot.wait_for(lambda: node.flags[-1].data, "the flag to rise")
    with node.robot.setting(NAME, stale_after=0.3):
        node.robot.wait_for(lambda: not node.flags[-1].data, "the flag to drop")
        idle = node.robot.next_of(node.results)
        assert (idle.from_image, idle.objects[0].grasp.reason) == (False, "stale")


def test_reset_forgets_only_what_it_is_asked_to(node):
    found = node.see()
    refusal = node.reset(model="teapot")
    assert not refusal.success and "no model is named 'teapot'" in refusal.message
    assert node.reset(ids=[found.id + 1000]).forgotten == 0
    assert found.id in node.believed()
    assert node.reset(model="carton", ids=[found.id]).forgotten == 1
    assert found.id not in node.believed()


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("failure_probability", 0.9, "range|between"),
        ("failure_probability", "low", "type float"),
        ("fixed_frame", "map", "read-only"),
        ("models", "no such folder", "no such folder"),
    ],
)
def test_a_bad_change_of_parameter_is_refused_and_costs_no_belief(node, name, value, cause):
    before, result = node.see(), node.set(name, value)
    assert not result.successful and re.search(cause, result.reason)
    assert node.see().id == before.id


def test_parameters_have_descriptions_and_ranges(node):
    answer = node.robot.call(
        DescribeParameters, f"{NAME}/describe_parameters", names=["stale_after"]
    )
    (descriptor,) = answer.descriptors
    assert "loses its flag" in descriptor.description
    assert descriptor.floating_point_range[0].to_value == 3600


def test_reloading_a_damaged_model_keeps_the_old_one(node, model_file):
    before, intact = node.see(), model_file.read_bytes()
    try:
        model_file.write_bytes(intact[:1000])
        refusal = node.robot.call(Trigger, f"{NAME}/reload_models")
    finally:
        model_file.write_bytes(intact)
    assert not refusal.success and "damaged" in refusal.message
    assert node.see().id == before.id
    assert node.robot.call(Trigger, f"{NAME}/reload_models").success
    assert_right(node.see())


@pytest.mark.parametrize(
    ("parameters", "cause"), [({}, "no models"), ({"models": "absent.npz"}, "absent.npz")]
)
def test_a_start_without_models_ends_with_one_line(robot, parameters, cause):
    assert robot.spawn(NAME, parameters).wait(60) == 1
    (line,) = robot.log(NAME)
    assert cause in line


def test_an_edited_default_file_is_read_and_later_parameters_override_it(
    robot, model_file, tmp_path
):
    config = tmp_path / "robot.yaml"
    config.write_text(default_file().replace("stale_after: 1.0", "stale_after: 7"))
    robot.start(NAME, {"models": model_file, "fixed_frame": "odom"}, config=config)
    names = ["stale_after", "fixed_frame"]
    stale_after, frame = robot.call(GetParameters, f"{NAME}/get_parameters", names=names).values
    assert (stale_after.double_value, frame.string_value) == (7.0, "odom")
    assert not any("ignored" in line for line in robot.log(NAME))


def test_time_that_jumps_back_starts_the_beliefs_again(robot, model_file, near_photos):
    robot.start(NAME, {"models": model_file, "use_sim_time": True})
    results = robot.connect(ObjectPoseArray, f"{NAME}/objects")
    features, passes = features_of(near_photos[-1]), []

    def tick():
        robot.send(Clock, "/clock", {"clock": time_fields(next(ticks))})
        return any(not result.from_image for result in results)

    for _ in range(2):
        results.clear()
        ticks = itertools.count(NANOSECONDS, NANOSECONDS // 100)
        robot.wait_for(tick, "the node to follow the clock")
        robot.send(FeatureDetections, "features", detections(features, NANOSECONDS))
        answers = robot.wait_for(lambda: [r for r in results if r.from_image], "an answer")
        passes.append(answers[0].objects)
        robot.send(Clock, "/clock", {"clock": time_fields(100 * NANOSECONDS)})
        robot.wait_for(lambda: not results[-1].objects, "the object to be forgotten")
    robot.wait_for_line(NAME, "time jumped back")
    first, second = ([(found.id, found.mixture) for found in objects] for objects in passes)
    assert first and first == second
