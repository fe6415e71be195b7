import cv2
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from mopg_ros._common import InputError
from mopg_ros.io.camera_file import CameraFile

K = np.array([[600.0, 0, 330], [0, 590, 245], [0, 0, 1]])
D = np.array([-0.25, 0.08, 1e-5, -0.002, 0.0])
ROS = {
    "image_width": 640,
    "image_height": 480,
    "camera_name": "caméra",
    "camera_matrix": {"rows": 3, "cols": 3, "data": K.ravel().tolist()},
    "distortion_model": "plumb_bob",
    "distortion_coefficients": {"rows": 1, "cols": 5, "data": D.tolist()},
    "projection_matrix": {
        "rows": 3,
        "cols": 4,
        "data": [500, 0, 320, 0, 0, 500, 240, 0, 0, 0, 1, 0],
    },
}
ECHO = (
    yaml.safe_dump({"width": 640, "height": 480, "k": K.ravel().tolist(), "d": D.tolist()})
    + "---\n"
)


def assert_is_the_camera(path):
    camera = CameraFile(path).for_image(640, 480)
    assert_allclose(camera.matrix, K)
    assert_allclose(camera.distortion, D)


@pytest.mark.parametrize("text", [yaml.safe_dump(ROS, allow_unicode=True), ECHO])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ross_files_are_read(tmp_path, text, encoding):
    (tmp_path / "é a.YAML").write_text(text, encoding, newline="\r\n")
    assert_is_the_camera(tmp_path / "é a.YAML")


@pytest.mark.parametrize("kind", ["yml", "xml", "json"])
def test_opencvs_files_are_read(tmp_path, kind):
    storage = cv2.FileStorage(str(path := tmp_path / f"a.{kind}"), cv2.FILE_STORAGE_WRITE)
    for name, value in (("image_width", 640), ("cameraMatrix", K), ("distCoeffs", D[:, None])):
        storage.write(name, value)
    storage.release()
    assert_is_the_camera(path)


def test_rectified_pixels_follow_the_projection(tmp_path):
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(ROS))
    camera = CameraFile(tmp_path / "a.yaml", rectified=True).for_image(640, 480)
    assert (camera.focal, camera.distortion.size) == (500, 0)


@pytest.mark.parametrize(
    ("changes", "size", "cause"),
    [
        ({}, (480, 640), "is for 640x480"),
        ({"image_width": 0}, (1280, 960), "is for another size"),
        ({"camera_matrix": K.T.tolist()}, (640, 480), "row-major"),
        ({"camera_matrix": {"data": ["a"]}}, (640, 480), "matrix .* must be finite numbers"),
        ({"camera_matrix": []}, (640, 480), "no camera_matrix"),
        ({"distortion_model": "omni"}, (640, 480), "'omni' is not one of"),
    ],
)
def test_a_file_that_does_not_fit_is_named(tmp_path, changes, size, cause):
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(ROS | changes))
    with pytest.raises(InputError, match=cause):
        CameraFile(tmp_path / "a.yaml").for_image(*size)
