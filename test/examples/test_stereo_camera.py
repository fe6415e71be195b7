"""The faults that nobody declared, on scenes whose geometry says what they should be."""

import numpy as np
import pytest

from examples.stereo_camera import StereoCamera

FOCAL = 600.0
FINE = StereoCamera(focal=500, baseline=0.08, window=5, grain=3, speckle=0.1, smoothing=0.4)
COARSE = StereoCamera(focal=300, baseline=0.045, window=9, grain=6, speckle=0.3, smoothing=2.0)


def sensed(camera, true, rgb=None, seed=0):
    return camera.depth(true, FOCAL, np.random.default_rng(seed), rgb)


def block(height):
    true = np.full((240, 320), 0.5)
    true[60:180, 120:240] -= height
    return true


@pytest.mark.parametrize("camera", [FINE, COARSE])
def test_a_tilted_plane_is_read_without_bias_and_the_same_for_a_seed(camera):
    y, x = np.mgrid[:240, :320]
    true = 1 / (1.5 + 6e-4 * x + 1e-3 * y)
    depth = sensed(camera, true)
    assert np.mean(depth > 0) > 0.97
    assert abs(np.median((depth - true)[depth > 0])) < 5e-4
    assert np.array_equal(depth, sensed(camera, true))
    assert not np.array_equal(depth, sensed(camera, true, seed=1))


def test_the_error_grows_with_the_square_of_the_range():
    near, far = (sensed(COARSE, np.full((240, 320), z)) - z for z in (0.5, 1.0))
    assert np.median(abs(far)) / np.median(abs(near)) == pytest.approx(4, rel=0.3)


def test_what_the_right_lens_cannot_see_is_a_hole():
    holes = sensed(FINE, block(0.1))[70:170] == 0
    shadow = FOCAL * FINE.baseline * (1 / 0.4 - 1 / 0.5)
    assert holes[:, 80:125].sum(axis=1).mean() == pytest.approx(shadow, rel=0.25)
    assert holes[:, 245:290].mean() < 0.05


def test_a_coarse_camera_rounds_a_low_step_and_a_fine_one_does_not():
    fine, coarse = (np.median(sensed(each, block(0.015))[55, 140:220]) for each in (FINE, COARSE))
    assert fine == pytest.approx(0.5, abs=0.001)
    assert 0.492 < coarse < 0.498


def test_black_surfaces_and_empty_space_are_mostly_holes():
    true, rgb = block(0.02), np.full((240, 320, 3), 200, np.uint8)
    rgb[60:180, 120:240], true[:, :60] = 5, 0
    holes = sensed(COARSE, true, rgb) == 0
    assert min(holes[70:170, 130:230].mean(), holes[:, :50].mean()) > 0.8
    assert holes[:50, 100:].mean() < 0.05
