import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.io.messages.camera_info import camera_info_fields, read_camera, with_actual_window
from mopg_ros.io.messages.stereo import second_camera_pose
from test.io.messages.wire import received

K = np.array([[600.0, 0, 330], [0, 590, 245], [0, 0, 1]])
D = np.array([-0.25, 0.08, 0.001, -0.002, 0.0])
POINTS = np.random.default_rng(0).uniform([-0.4, -0.3, 0.9], [0.4, 0.3, 1.5], (20, 3))
RAYS = POINTS[:, :2] / POINTS[:, 2:]


def info(**fields):
    return received("sensor_msgs/CameraInfo", {"width": 640, "height": 480, "k": K} | fields)


def raw_pixels(coefficients, project=cv2.projectPoints):
    return project(POINTS[:, None], np.zeros(3), np.zeros(3), K, np.array(coefficients))[0][:, 0]


@pytest.mark.parametrize(
    ("model", "coefficients", "project"),
    [
        ("plumb_bob", D, cv2.projectPoints),
        ("", D, cv2.projectPoints),
        ("rational_polynomial", [*D, 0.05, -0.01, 0.002], cv2.projectPoints),
        ("equidistant", [0.02, -0.01, 0.003, 0.0], cv2.fisheye.projectPoints),
    ],
)
def test_raw_pixels_follow_k_and_d(model, coefficients, project):
    camera = read_camera(info(distortion_model=model, d=coefficients), rectified=False)
    assert_allclose(camera.normalize(raw_pixels(coefficients, project)), RAYS, atol=1e-6)


def test_an_empty_d_is_a_pinhole():
    camera = read_camera(info(distortion_model="plumb_bob"), rectified=False)
    assert_allclose(camera.normalize(raw_pixels(np.zeros(5))), RAYS, atol=1e-12)


def test_rectified_pixels_of_a_stereo_head_give_the_same_rays():
    R = Rotation.from_rotvec([0.01, -0.03, 0.02]).as_matrix()
    P = np.array([[540.0, 0, 318, 0], [0, 540, 238, 0], [0, 0, 1, 0]])
    rectified = cv2.undistortPoints(raw_pixels(D)[:, None], K, D, R=R, P=P)[:, 0]
    camera = read_camera(info(distortion_model="plumb_bob", d=D, r=R, p=P), rectified=True)
    assert_allclose(camera.normalize(rectified), RAYS, atol=1e-4)


@pytest.mark.parametrize("shift", [[-0.12, 0.004, 0.003], [0.002, -0.08, 0.0]])
def test_the_second_camera_stands_where_opencvs_stereo_calibration_put_it(shift):
    turn, shift = Rotation.from_rotvec([0.01, -0.03, 0.02]).as_matrix(), np.array(shift)
    R_first, R, _, P, *_ = cv2.stereoRectify(K, D, K, D, (640, 480), turn, shift[:, None])
    pose = second_camera_pose(info(r=R, p=P))
    in_second = POINTS @ turn.T + shift
    assert_allclose(in_second @ pose[:3, :3].T + pose[:3, 3], POINTS @ R_first.T, atol=1e-9)


def test_a_binned_region_sees_what_its_pixels_cover():
    roi = {"x_offset": 100, "y_offset": 60, "width": 400, "height": 300}
    camera = read_camera(info(binning_x=2, binning_y=3, roi=roi), rectified=False)
    assert (camera.width, camera.height) == (200, 100)
    rows, columns = np.indices((480, 640), float)
    rays = np.dstack([(columns - 330) / 600, (rows - 245) / 590])
    binned = rays[60:360, 100:500].reshape(100, 3, 200, 2, 2).mean(axis=(1, 3))
    assert_allclose(camera.normalize(np.array([[17.0, 41.0]]))[0], binned[41, 17])


def test_a_written_camera_reads_back():
    camera = read_camera(info(distortion_model="plumb_bob", d=D), rectified=False)
    again = read_camera(received("sensor_msgs/CameraInfo", camera_info_fields(camera, {})), False)
    assert_allclose(again.project(POINTS), raw_pixels(D))


@pytest.mark.parametrize(
    ("fields", "rectified", "cause"),
    [
        ({"k": np.zeros(9)}, False, "camera is not calibrated"),
        ({}, True, "not calibrated: CameraInfo's P"),
        ({"k": K * np.nan}, False, "NaN"),
        ({"width": 0}, False, "size is 0x480"),
        ({"distortion_model": "omni", "d": D}, False, "'omni' is not one of"),
        ({"distortion_model": "equidistant", "d": D}, False, "5 coefficients"),
    ],
)
def test_a_useless_calibration_is_named(fields, rectified, cause):
    with pytest.raises(InputError, match=cause):
        read_camera(info(**fields), rectified)


WINDOW = {"x_offset": 40, "y_offset": 30, "width": 400, "height": 300, "do_rectify": True}


def test_do_rectify_moves_a_rectified_window_unless_the_images_size_says_otherwise():
    P = np.column_stack([K, np.zeros(3)])
    given = info(distortion_model="plumb_bob", d=D, p=P, roi=WINDOW)
    corners = np.array([[[40.0, 30]], [[440, 30]], [[40, 330]], [[440, 330]]])
    landed = cv2.undistortPoints(corners, K, D, P=P)[:, 0]
    low = np.ceil(landed.min(axis=0))
    width, height = (np.floor(landed.max(axis=0)) - low).astype(int).tolist()
    for size, corner in (((width, height), low), ((400, 300), (40, 30))):
        camera = read_camera(with_actual_window(given, *size), rectified=True)
        assert (camera.width, camera.height) == size
        assert_allclose(camera.project(POINTS), raw_pixels(np.zeros(5)) - corner)


def test_a_window_that_may_or_may_not_have_moved_is_refused():
    given = info(p=[600, 0, 340, 0, 0, 590, 245, 0, 0, 0, 1, 0], roi=WINDOW)
    with pytest.raises(InputError, match="do_rectify.*pixels: raw"):
        with_actual_window(given, 400, 300)
