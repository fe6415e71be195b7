"""A live estimator on a crooked robot: what it says, what it saves, and what it loads."""

import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from geometry_msgs.msg import TwistWithCovarianceStamped
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.io.calibration_file import load_calibration
from mopg_ros.io.messages.fields import stamp_of, transform_fields
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import FeatureDetections, ObjectPoseArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from test.estimator.stage import HOME, side
from test.nodes.harness import detections, pose_error
from test.simulated_objects import box
from test.simulation import Errors, Simulator, rigid

NODE, MOUNT, KNOCK = (
    "pose_estimator",
    rigid(position=(0, 0.05, 0.1)),
    rigid((0.02, 0.03, 0), (0.01, 0, 0)),
)
BOX = box(np.random.default_rng(0))


def test_a_fault_is_named_saved_and_loaded_and_a_broken_file_changes_nothing(robot, tmp_path):
    save_model(BOX.model, tmp_path / "box.npz")
    file = tmp_path / "learnt.yaml"
    patient = {"tf_timeout": 10.0, "stale_after": 600.0, "forget_after": 600.0}
    robot.start(NODE, {"models": tmp_path, "fixed_frame": WORLD, "calibration": file} | patient)
    results = robot.connect(ObjectPoseArray, f"{NODE}/objects")
    twists = robot.connect(TwistWithCovarianceStamped, f"{NODE}/box/twist")
    assert "no camera" in robot.call(Trigger, f"{NODE}/save_calibration").message
    robot.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
    robot.send(
        TFMessage, "/tf_static", {"transforms": [transform_fields(0, "tool0", OPTICAL, MOUNT)]}
    )
    simulator = Simulator(np.random.default_rng(0), [BOX], Errors(focal=0, scale=0, shape=0))
    start = robot.now() + 10**9

    def show(step, at=HOME, swing=1):
        declared = side(35 * swing * np.sin(step / 6), 0.6) @ rigid(
            0.15 * swing * np.sin([step / 4, 0, step / 3])
        )
        stamp = start + step * 10**8
        robot.send_transform(stamp, WORLD, "tool0", declared @ np.linalg.inv(MOUNT))
        robot.send(
            FeatureDetections,
            "features",
            detections(simulator.see([(BOX, at)], declared @ KNOCK), stamp),
        )
        answers = robot.wait_for(
            lambda: [m for m in results if m.from_image and stamp_of(m) == stamp], "an answer"
        )
        return pose_error(answers[0].objects[0].mixture.components[0].pose.pose, at)[0]

    errors = [show(step) for step in range(40)]
    assert errors[0] > 15 and errors[-1] < 4
    status = robot.status(f"{NODE}: calibration of {OPTICAL}", lambda status: status.warns)
    assert "its mount is off by 2." in status.message

    answer = robot.call(Trigger, f"{NODE}/save_calibration")
    saved = load_calibration(file)[OPTICAL]
    assert answer.success and answer.message == str(file) and saved.parent_frame == "tool0"
    np.testing.assert_allclose(saved.T_parent_camera, MOUNT @ KNOCK, atol=0.006)

    broken = tmp_path / "broken.yaml"
    broken.write_text(file.read_text().replace("time_offset", "time_ofset"))
    assert "time_ofset" in robot.set(NODE, "calibration", str(broken)).reason
    assert show(40) < 4
    assert robot.set(NODE, "calibration", str(file.rename(tmp_path / "kept.yaml"))).successful
    assert show(41) < 8

    for step in range(12):
        show(70 + step, rigid(position=(0, 0.01 * step, 0)) @ HOME, swing=0)
    assert robot.next_of(twists).twist.twist.linear.y == pytest.approx(0.1, abs=0.01)
