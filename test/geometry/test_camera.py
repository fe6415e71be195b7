import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera

K = np.array([[500.0, 0.5, 320], [0, 510, 240], [0, 0, 1]])
POINTS = np.random.default_rng(0).uniform([-0.6, -0.45, 1], [0.6, 0.45, 2], (200, 3))
TURN = Rotation.from_rotvec([0.02, -0.05, 0.03]).as_matrix()


def pinhole(x, y):
    return x, y


def brown_conrady(x, y):
    r2 = x * x + y * y
    radial = 1 - 0.3 * r2 + 0.1 * r2**2 - 0.01 * r2**3
    return (
        x * radial + 2 * 0.001 * x * y + 0.002 * (r2 + 2 * x * x),
        y * radial + 0.001 * (r2 + 2 * y * y) + 2 * 0.002 * x * y,
    )


def fisheye(first_coefficient):
    def distort(x, y):
        angle = np.arctan(np.hypot(x, y))
        return np.array([x, y]) * angle * (1 + first_coefficient * angle**2) / np.hypot(x, y)

    return distort


def rectified(x, y):
    rays = TURN @ [x, y, np.ones_like(x)]
    return rays[:2] / rays[2]


LENSES = [
    ({}, pinhole),
    ({"distortion": [-0.3, 0.1, 0.001, 0.002, -0.01]}, brown_conrady),
    ({"distortion": [0.05, 0, 0, 0], "model": "equidistant"}, fisheye(0.05)),
    ({"distortion": [0, 0, 0, 0], "model": "equidistant"}, fisheye(0)),
    ({"rectification": TURN}, rectified),
]


@pytest.mark.parametrize(("options", "lens"), LENSES)
def test_pixels_follow_the_lens_formula_both_ways(options, lens):
    camera, plane = Camera(K, 640, 480, **options), POINTS[:, :2] / POINTS[:, 2:]
    pixels = np.column_stack([*lens(*plane.T), np.ones(len(plane))]) @ K[:2].T
    np.testing.assert_allclose(camera.project(POINTS), pixels, atol=1e-6)
    np.testing.assert_allclose(camera.normalize(pixels), plane, atol=1e-5)


@pytest.mark.parametrize(("options", "lens"), LENSES)
def test_no_points_and_points_behind_the_camera_have_no_pixels(options, lens):
    camera = Camera(K, 640, 480, **options)
    assert np.isnan(camera.project(-POINTS)).all()
    assert camera.project(np.zeros((0, 3))).shape == (0, 2)
    assert camera.normalize(np.zeros((0, 2))).shape == (0, 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"matrix": np.zeros(9)}, "not calibrated"),
        ({"matrix": K * np.nan}, "NaN"),
        ({"matrix": np.ones(12)}, "12 numbers"),
        ({"width": 0}, "image size"),
        ({"rectification": np.zeros(9)}, "not a rotation"),
        ({"distortion": [0.1, 0.1]}, "2 coefficients"),
        ({"distortion": [0.1] * 5, "model": "mirror"}, "'mirror'"),
    ],
)
def test_a_faulty_calibration_gets_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Camera(**({"matrix": K, "width": 640, "height": 480} | change))
