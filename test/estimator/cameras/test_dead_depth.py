"""Which depth is useless, and what the estimator makes of it."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.estimator.cameras import depth_fault
from mopg_ros.io.scene import read_scene
from mopg_ros.values import Picture
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.shrinking import picture_of
from test.tabletop import CAMERA, CUP, Tabletop, features_of, pack, photograph

BLACK = np.zeros((480, 640), np.uint8)
LIVE = np.random.default_rng(0).uniform(0.5, 0.6, BLACK.shape).astype(np.float32)
DEAD = [(0.0, "all holes"), (np.nan, "all holes"), (65.535, "saturated"), (0.55, "saturated")]


def fault_of(depth):
    return depth_fault(Picture((0, 0, 640, 480), BLACK, depth), CAMERA)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("value", "cause"), [*DEAD, (np.inf, "all holes"), (-1, "all holes")])
def test_specks_and_a_strip_of_readings_do_not_save_it_but_a_lone_object_does(value, cause):
    depth = np.where(LIVE < 0.501, LIVE, np.float32(value))
    depth[:10] = LIVE[:10]
    assert cause in fault_of(depth)
    depth[200:220, 300:320] = 0.4
    assert not fault_of(depth)


def test_shrinking_and_cropping_keep_the_proportions():
    rng = np.random.default_rng(0)
    for _ in range(200):
        region = np.array([[5, 5, *rng.integers(40, 470, 2)]])
        assert not depth_fault(picture_of(BLACK, LIVE, region, rng.uniform(5e3, 3e5)), CAMERA)
    assert not fault_of(LIVE[::4, ::4])
    assert "640x400 depth has other proportions than its 640x480" in fault_of(LIVE[:400])


@pytest.mark.parametrize("scene", ["shelf/test/000001", "metal/test/000003", "tray/test/000003"])
def test_real_depth_with_many_holes_is_sound(data, scene):
    for frame in read_scene(data / scene):
        picture = Picture((0, 0, *frame.gray.shape[::-1]), frame.gray, frame.depth)
        assert not depth_fault(picture, frame.camera)


def with_depth(depth):
    rgb = photograph([pack()])[0]
    return Detector().detect(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), CAMERA, 0.0, depth, rgb=rgb)


@pytest.mark.parametrize("gripper", [CUP, None])
@pytest.mark.parametrize(("value", "cause"), DEAD)
def test_the_flag_is_down_for_just_as_long_as_the_depth_is_dead(gripper, value, cause):
    table, sound = Tabletop(gripper), features_of([pack()])
    dead = with_depth(np.full(BLACK.shape, value))
    for _ in range(2):
        (found,) = table.fuse(dead)
        assert (found.grasp.feasible, found.grasp.reason) == (False, "depth")
        (check,) = table.estimator.camera_checks()
        assert cause in found.grasp.detail and cause in check.problem and not check.depth_factor
        (found,) = [table.fuse(sound) for _ in range(3)][-1]
        assert found.grasp.feasible and not table.estimator.camera_checks()[0].problem


def test_depth_of_other_proportions_gets_no_flag_and_of_another_resolution_does():
    depth, features = photograph([pack()])[1], features_of([pack()])
    assert Tabletop(CUP).fuse(with_depth(depth[::2, ::2]))[0].grasp.feasible
    with pytest.raises(InputError, match="640x360 depth image is not registered"):
        with_depth(depth[:360])
    stretched = replace(features, picture=replace(features.picture, depth=depth[:360]))
    (found,) = Tabletop(CUP).fuse(stretched)
    assert not found.grasp.feasible and "other proportions" in found.grasp.detail
