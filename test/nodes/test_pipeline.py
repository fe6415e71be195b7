"""Both nodes together: images and tf in, poses and the flag out."""

import cv2
import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.demo.scene import CAMERA, carton_pose
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, read_transform
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.srv import Reset
from test.nodes.harness import pose_error
from test.simulation import rigid

DETECTOR, ESTIMATOR = "sift_detector", "pose_estimator"
SWEEPING = {"use_attention": False}


class Pipeline:
    """An estimator, a detector of raw images and one of rectified images."""

    def __init__(self, robot, models):
        patient = {"stale_after": 600.0, "forget_after": 600.0, "tf_timeout": 10.0}
        self.robot = robot
        robot.watched["raw detector"] = robot.start(DETECTOR, SWEEPING)
        names = {"image": "rect/image", "camera_info": "rect/camera_info", "__node": "rectified"}
        robot.start(DETECTOR, SWEEPING, names)
        robot.start(ESTIMATOR, {"models": models, "fixed_frame": WORLD} | patient)
        self.results = robot.connect(ObjectPoseArray, f"{ESTIMATOR}/objects")

    def show(self, photo):
        return self.robot.show(photo.rgb, CAMERA, photo.T_world_camera, self.results)

    def pose_from(self, image, T_world_frame, topics="", **calibration):
        """The pose that one image alone gives."""
        robot = self.robot
        header = header_fields(stamp := robot.now(), OPTICAL)
        info = camera_info_fields(CAMERA, header) | calibration
        robot.send(CameraInfo, f"{topics}camera_info", info)
        # Until the new calibration has arrived, the detector would use the last one.
        robot.deliver(f"{topics}camera_info")
        robot.call(Reset, f"{ESTIMATOR}/reset")
        robot.send(Image, f"{topics}image", image | {"header": header})
        robot.send_transform(stamp, WORLD, OPTICAL, T_world_frame)
        return robot.answer(self.results, stamp).objects[0].mixture.components[0].pose.pose


@pytest.fixture(scope="module")
def running(shared_robot, model_file):
    return Pipeline(shared_robot, model_file.parent)


@pytest.fixture
def pipeline(running):
    assert running.robot.call(Reset, f"{ESTIMATOR}/reset").success
    return running


@pytest.fixture(scope="module")
def plain(running, near_photos):
    """The nearest photo, and the T_world_carton that it gives through a perfect pinhole."""
    photo = near_photos[-1]
    running.show(photo)
    found = running.pose_from(image_fields(photo.rgb, "rgb8", {}), photo.T_world_camera)
    position, turn = found.position, found.orientation
    return photo, pose_matrix(
        (position.x, position.y, position.z), (turn.x, turn.y, turn.z, turn.w)
    )


def test_images_from_a_moving_camera_give_a_sharpening_pose_and_raise_the_flag(
    pipeline, near_photos
):
    robot, results = pipeline.robot, pipeline.results
    poses = robot.connect(PoseWithCovarianceStamped, "pose_estimator/carton/pose")
    flags = robot.record(Bool, "pose_estimator/carton/graspable")
    frames = robot.connect(TFMessage, "/tf")
    robot.wait_for(lambda: results and flags, "the idle outputs")
    assert not flags[-1].data and not robot.next_of(results).objects

    beliefs = []
    for photo in near_photos:
        result = pipeline.show(photo)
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


def assert_same(found, expected):
    millimetres, degrees = pose_error(found, expected)
    assert millimetres < 3 and degrees < 0.5


@pytest.mark.parametrize(
    ("model", "d", "undistort"),
    [
        ("plumb_bob", [-0.25, 0.08, 0.004, -0.003, 0.0], cv2.undistortPoints),
        ("rational_polynomial", [0.1, 0, 0, 0, 0, 0.4, 0.05, 0], cv2.undistortPoints),
        ("equidistant", [0.02, -0.01, 0.003, 0.0], cv2.fisheye.undistortPoints),
    ],
)
def test_raw_pixels_of_any_lens_give_the_same_pose(pipeline, plain, model, d, undistort):
    photo, expected = plain
    # The carton lies far off this lens's axis, where the distortion is worth centimetres.
    aside = rigid((0.0, 0.3, 0.0))
    pixels = np.ascontiguousarray(np.indices((CAMERA.width, CAMERA.height), float).T)
    lens = (CAMERA.matrix, np.array(d, float))
    sources = undistort(pixels.reshape(-1, 1, 2), *lens, R=aside[:3, :3].copy(), P=CAMERA.matrix)
    raw = cv2.remap(photo.rgb, np.float32(sources).reshape(pixels.shape), None, cv2.INTER_CUBIC)
    image, T_world_lens = image_fields(raw, "rgb8", {}), photo.T_world_camera @ aside
    assert_same(pipeline.pose_from(image, T_world_lens, distortion_model=model, d=d), expected)


@pytest.mark.parametrize("baseline", [0.0, 0.12], ids=["left", "right"])
def test_rectified_pixels_of_a_stereo_head_give_the_same_pose(pipeline, plain, baseline):
    photo, expected = plain
    R, K = rigid((0.02, -0.05, 0.03))[:3, :3], np.array([[560.0, 0, 335], [0, 560, 230], [0, 0, 1]])
    warp = K @ R @ np.linalg.inv(CAMERA.matrix)
    rectified = cv2.warpPerspective(photo.rgb, warp, (640, 480), flags=cv2.INTER_CUBIC)
    T_world_frame = photo.T_world_camera
    if baseline:
        T_world_frame = (
            T_world_frame @ rigid((-0.02, 0.05, -0.03)) @ rigid(position=(-baseline, 0, 0))
        )
    calibration = {"d": [-0.2, 0, 0, 0, 0], "r": R, "p": np.c_[K, [-560 * baseline, 0, 0]]}
    image = image_fields(rectified, "rgb8", {})
    assert_same(pipeline.pose_from(image, T_world_frame, "rect/", **calibration), expected)


def test_a_binned_region_of_a_larger_sensor_gives_the_same_pose(pipeline, plain):
    photo, expected = plain
    sensor = {"width": 1280, "height": 960, "k": [1200, 0, 639.5, 0, 1200, 479.5, 0, 0, 1]}
    roi = {"x_offset": 160, "y_offset": 64, "width": 1040, "height": 864}
    image = image_fields(photo.rgb[32:464, 80:600], "rgb8", {})
    found = pipeline.pose_from(
        image, photo.T_world_camera, binning_x=2, binning_y=2, roi=roi, **sensor
    )
    assert_same(found, expected)


@pytest.mark.parametrize("encoding", ["bgra8", "mono16", "yuv422", "bayer_rggb8"])
def test_other_encodings_give_the_same_pose(pipeline, plain, encoding):
    photo, expected = plain
    gray, (rows, columns) = cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2GRAY), np.indices((480, 640))
    pixels = {
        "bgra8": cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2BGRA),
        "mono16": gray * np.uint16(257),
        "yuv422": np.dstack([np.full_like(gray, 128), gray]),
        "bayer_rggb8": photo.rgb[rows, columns, rows % 2 + columns % 2],
    }[encoding]
    found = pipeline.pose_from(image_fields(pixels, encoding, {}), photo.T_world_camera)
    assert_same(found, expected)


def test_killing_and_restarting_the_detector_costs_no_belief(pipeline, near_photos):
    robot = pipeline.robot

    def spread(found):
        return found.mixture.components[0].pose.covariance[[0, 7, 14]].sum()

    alone = pipeline.show(near_photos[0]).objects[0]
    for photo in near_photos[1:]:
        before = pipeline.show(photo).objects[0]
    robot.watched.pop("raw detector").kill()
    silent = robot.status(ESTIMATOR, lambda status: "features is silent" in status.message)
    assert robot.next_of(pipeline.results).objects[0].id == before.id
    robot.start(DETECTOR, SWEEPING)
    after = pipeline.show(near_photos[0]).objects[0]
    assert after.id == before.id and spread(after) < spread(alone) / 2
    assert robot.status(ESTIMATOR).dropped() == silent.dropped()
