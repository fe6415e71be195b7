"""Depth with known faults, made by SciPy, and real depth."""

import cv2
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

from mopg_ros.estimator.cameras import DepthHistory, DepthModel
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.scene import read_scene
from mopg_ros.values import Picture

FOCAL = 600.0
CAMERA, WHOLE = Camera.centred(FOCAL, 640, 480), (0, 0, 640, 480)


def parts_on_a_floor(blur=0.0, noise=0.0, ripple=0.0, offset=(0, 0), height=0.015, grown=0):
    """Blur, offset and growth are pixels. The floor is tilted, and about half a metre away."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:480, :640]
    discs = np.hypot(x % 160 - 80, y % 160 - 80)
    colours = np.where(discs < 45, 200, 60) + rng.normal(0, 2, discs.shape)
    raised = shift(1.0 * (discs < 45 + grown), offset[::-1], order=0)
    depth = 1 / (1.8 + 4e-4 * x + 3e-4 * y) - height * gaussian_filter(raised, blur)
    waves = gaussian_filter(rng.normal(size=depth.shape), 3)
    depth += depth**2 * (noise * rng.normal(size=depth.shape) + ripple * waves / waves.std())
    return Picture(WHOLE, colours.astype(np.uint8), depth)


def test_exact_depth_is_the_ideal_sensor():
    model = DepthModel.measured(parts_on_a_floor(), CAMERA)
    assert model.sigma < 1e-6
    assert model.edge_width * FOCAL < 0.4
    assert model.offset == (0, 0)


@pytest.mark.parametrize(("noise", "ripple"), [(0.002, 0.0), (0.001, 0.003), (0.004, 0.004)])
def test_noise_and_ripple_are_told_apart(noise, ripple):
    model = DepthModel.measured(parts_on_a_floor(noise=noise, ripple=ripple), CAMERA)
    assert model.noise == pytest.approx(noise, rel=0.15)
    assert model.ripple == pytest.approx(ripple, abs=6e-4)
    assert model.sigma == pytest.approx(np.hypot(noise, ripple), rel=0.15)


@pytest.mark.parametrize("blur", [0.0, 1.5, 3.0, 6.0])
def test_the_blur_of_low_steps_is_found(blur):
    model = DepthModel.measured(parts_on_a_floor(blur, noise=0.001, ripple=0.002), CAMERA)
    assert model.edge_width * FOCAL == pytest.approx(blur, rel=0.15, abs=0.4)


@pytest.mark.parametrize(("offset", "grown"), [((4, -2), 0), ((0, 3), 2), ((0, 0), 3)])
def test_an_offset_is_found_and_fattening_is_none(offset, grown):
    picture = parts_on_a_floor(2.0, noise=0.001, offset=offset, grown=grown)
    found = np.multiply(DepthModel.measured(picture, CAMERA).offset, FOCAL)
    assert found == pytest.approx(offset, abs=0.5)


def test_a_rim_along_the_top_of_a_can_is_no_offset():
    """It stands on a table, so its depth has no edge below."""
    (y, x), rng = np.mgrid[:480, :640], np.random.default_rng(0)
    across = abs(x - 320) < 120
    colours = np.where(across & (y > 106), 200, 60).astype(np.uint8)
    depth = np.where(across & (y > 100), 0.5, 0.6) + rng.normal(0, 3e-4, x.shape)
    assert DepthModel.measured(Picture(WHOLE, colours, depth), CAMERA).offset == (0, 0)


@pytest.mark.parametrize(("depth_size", "colour_size"), [(0.5, 1), (1, 2), (2.8, 0.5)])
def test_the_figures_hold_at_any_resolution(depth_size, colour_size):
    picture = parts_on_a_floor(4.0, ripple=0.002, offset=(4, 0))
    colours, depth = (
        cv2.resize(image, None, fx=size, fy=size)
        for image, size in ((picture.colours, colour_size), (picture.depth, depth_size))
    )
    model = DepthModel.measured(Picture(WHOLE, colours, depth), CAMERA)
    assert model.sigma == pytest.approx(0.002, rel=0.2)
    assert model.edge_width * FOCAL == pytest.approx(4, rel=0.15)
    assert np.multiply(model.offset, FOCAL) == pytest.approx((4, 0), abs=0.7)


def test_creases_and_holes_are_no_blur():
    picture, (_, x) = parts_on_a_floor(noise=0.001), np.mgrid[:480, :640]
    depth = picture.depth + 6e-4 * abs(x % 160 - 80)
    depth[np.random.default_rng(1).random(depth.shape) < 0.3] = np.nan
    assert DepthModel.measured(Picture(WHOLE, picture.colours, depth), CAMERA).edge_width < 1e-3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(480, 640), (1, 1), (3, 4), (12, 16), (30, 40)])
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, -1.0, 0.7, 65.535])
def test_depth_that_shows_nothing_leaves_the_ideal_sensor(shape, value):
    picture = Picture(WHOLE, np.zeros((480, 640, 3), np.uint8), np.full(shape, value))
    model = DepthModel.measured(picture, CAMERA)
    assert (model.sigma < 1e-6, model.edge_width, model.offset) == (True, 0, (0, 0))


def test_a_stream_is_measured_now_and_then_and_keeps_what_a_bare_floor_cannot_show():
    history, blurred = DepthHistory(), parts_on_a_floor(4.0, noise=0.001)
    history.observe(blurred, CAMERA, 0.0)
    first, bare = history.model, parts_on_a_floor(noise=0.003, height=0)
    assert first == DepthModel.measured(blurred, CAMERA)
    history.observe(bare, CAMERA, 0.1)
    history.observe(Picture((0, 0, 320, 240), bare.colours, bare.depth), CAMERA, 5.0)
    assert history.model == first
    for stamp in (6.0, 8.0):
        history.observe(bare, CAMERA, stamp)
    assert history.model.noise == pytest.approx(0.003, rel=0.1)
    assert history.model.edge_width == first.edge_width


@pytest.mark.parametrize(("name", "least", "most"), [("tote", 4, 8), ("icbin", 0, 1)])
def test_a_realsense_blurs_low_steps_and_a_kinect_does_not(data, name, least, most):
    for frame in read_scene(data / name / "test/000001"):
        model = DepthModel.measured(Picture(WHOLE, frame.rgb, frame.depth), frame.camera)
        assert least <= model.edge_width * frame.camera.focal <= most
