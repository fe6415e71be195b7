"""Both nodes together: images and tf in, poses and the flag out."""

import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from mopg_ros.io.messages import read_transform
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.nodes._client import OPTICAL, WORLD
from mopg_ros.vision.demo_scene import CAMERA, carton_pose
from test.nodes.harness import pose_error


def test_images_from_a_moving_camera_give_a_sharpening_pose_and_raise_the_flag(
    robot, model_file, near_photos
):
    patient = {"stale_after": 60.0, "forget_after": 60.0, "tf_timeout": 10.0}
    robot.start("sift_detector", {"use_attention": False})
    robot.start("pose_estimator", {"models": model_file.parent, "fixed_frame": WORLD} | patient)
    results = robot.record(ObjectPoseArray, "pose_estimator/objects")
    poses = robot.connect(PoseWithCovarianceStamped, "pose_estimator/carton/pose")
    flags = robot.record(Bool, "pose_estimator/carton/graspable")
    frames = robot.connect(TFMessage, "/tf")
    robot.wait_for(lambda: results and flags, "the idle outputs")
    assert not flags[-1].data and not results[-1].objects

    beliefs = []
    for photo in near_photos:
        result = robot.show(photo.rgb, CAMERA, photo.T_world_camera, results)
        assert (result.header.frame_id, result.camera_frame_id) == (WORLD, OPTICAL)
        beliefs += [found for found in result.objects if found.existence >= 0.5]

    assert [(found.model, found.id) for found in beliefs] == [("carton", beliefs[0].id)] * 4
    first, last = (beliefs[i].mixture.components[0].pose.covariance.reshape(6, 6) for i in (0, -1))
    assert np.linalg.eigvalsh(last).min() > 0 and last[:3, :3].trace() < first[:3, :3].trace() / 2
    assert beliefs[-1].grasp.feasible and robot.next_of(flags).data
    millimetres, degrees = pose_error(robot.next_of(poses).pose.pose, carton_pose())
    assert millimetres < 8 and degrees < 1
    ours = [
        t for m in frames for t in m.transforms if t.child_frame_id == beliefs[0].child_frame_id
    ]
    assert ours[-1].header.frame_id == WORLD
    assert np.linalg.norm(read_transform(ours[-1])[0] - carton_pose()[:3, 3]) < 0.015
