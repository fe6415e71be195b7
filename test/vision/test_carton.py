import cv2
import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.vision.carton import carton_mesh, face_size, straighten
from mopg_ros.vision.render import render
from test.scenes import CAMERA

SIZE = (0.16, 0.06, 0.2)
QUADRANTS = np.array([[10, 70], [150, 230]], np.uint8)
# The rows of R_camera_model for a camera that sees each face upright.
FACING = {
    "front": [(1, 0, 0), (0, 0, -1), (0, 1, 0)],
    "back": [(-1, 0, 0), (0, 0, -1), (0, -1, 0)],
    "left": [(0, -1, 0), (0, 0, -1), (1, 0, 0)],
    "right": [(0, 1, 0), (0, 0, -1), (-1, 0, 0)],
    "top": [(1, 0, 0), (0, -1, 0), (0, 0, -1)],
    "bottom": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
}


def picture(face):
    size = [round(length * 1000) for length in face_size(face, SIZE)]
    return np.dstack([cv2.resize(QUADRANTS, size, interpolation=cv2.INTER_NEAREST)] * 3)


@pytest.mark.parametrize("face", FACING)
def test_each_face_shows_its_picture_upright_and_unmirrored(face):
    mesh, pose = carton_mesh(SIZE, {face: picture(face)}), np.eye(4)
    pose[:3, :3] = FACING[face]
    pose[:3, 3] = [0, 0, 0.6] - pose[:3, :3] @ [0, 0, 0.1]
    image = render([(mesh, pose)], CAMERA)[0]
    assert np.array_equal(image[220:261:40, 300:341:40, 0], QUADRANTS)


def test_the_origin_is_the_middle_of_the_bottom():
    np.testing.assert_allclose(carton_mesh(SIZE, {}).bounds, [[-0.08, -0.03, 0], [0.08, 0.03, 0.2]])


def test_straightening_undoes_the_perspective_of_a_photo():
    corners = np.float32([[80, 40], [330, 70], [300, 380], [50, 340]])
    edges = np.float32([[0, 0], [160, 0], [160, 200], [0, 200]]) - 0.5
    warp = cv2.getPerspectiveTransform(edges, corners)
    photo = cv2.warpPerspective(picture("front"), warp, (400, 400))
    face = straighten(photo, corners, "front", SIZE)
    assert face.shape[1] / face.shape[0] == pytest.approx(0.8, abs=0.01)
    shrunk = cv2.resize(face, (160, 200), interpolation=cv2.INTER_AREA)
    assert np.abs(shrunk - picture("front").astype(float))[2:-2, 2:-2].mean() < 0.6


@pytest.mark.parametrize(
    "corners",
    [
        [[0, 0], [0, 90], [90, 90], [90, 0]],
        [[0, 0], [90, 0], [0, 90], [90, 90]],
        [[0, 0], [190, 0], [190, 90], [0, 90]],
        [[np.nan, 0], [90, 0], [90, 90], [0, 90]],
    ],
)
def test_corners_out_of_order_or_outside_the_photo_are_refused(corners):
    with pytest.raises(InputError, match="clockwise"):
        straighten(np.zeros((100, 100, 3), np.uint8), corners, "front", SIZE)


@pytest.mark.parametrize(
    ("size", "cause"),
    [((160, 60, 200), "--units"), ((0.1, 0, 0.1), "positive"), ((0.2, 0.06, 0.16), "upright")],
)
def test_a_size_that_cannot_be_right_is_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        carton_mesh(size, {"front": picture("front")})
