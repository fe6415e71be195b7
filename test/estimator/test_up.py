"""Which way is up, for a pack on a table."""

from dataclasses import replace

import numpy as np
import pytest

from mopg_ros.vision.render import look_at
from test.simulation import rigid
from test.tabletop import ABOVE, CUP, SIZE, Tabletop, block, features_of, pack

SLANTED = look_at(np.array([0.0, -0.4, 0.45]), np.zeros(3))


def test_without_a_fixed_frame_it_is_the_ground_s_normal():
    (found,) = Tabletop(CUP).fuse(features_of([pack()], SLANTED), eye=None)
    assert found.grasp.feasible and found.grasp.detail == ""
    assert found.grasp.retreat == pytest.approx(SLANTED[2, :3], abs=0.01)


@pytest.mark.parametrize("turn", [(np.pi, 0, 0), (0, np.pi / 2, 0), (0.8, 0.3, 0)])
def test_the_ground_overrules_a_fixed_frame_in_which_things_would_fall(turn):
    T_fixed_world = rigid(turn, (0.2, 0.1, 0.7))
    (found,) = Tabletop(CUP).fuse(features_of([pack()]), T_fixed_world @ ABOVE)
    assert found.grasp.feasible
    assert found.grasp.retreat == pytest.approx(T_fixed_world[:3, 2], abs=0.01)


def test_a_slope_on_which_things_would_stay_needs_a_support_plane():
    T_fixed_world, features = rigid((0.35, 0, 0)), features_of([pack()])
    (found,) = Tabletop(CUP).fuse(features, T_fixed_world @ ABOVE)
    assert (found.grasp.reason, found.grasp.probability) == ("up", 0.0)
    assert "20° off" in found.grasp.detail and "support_plane" in found.grasp.detail
    level = rigid(position=(0, 0, -0.3))
    (found,) = Tabletop(CUP).fuse(features, T_fixed_world @ ABOVE, table=level)
    assert found.grasp.feasible and found.grasp.retreat == pytest.approx([0, 0, 1])


def test_a_body_frame_that_is_taken_for_an_optical_one_gives_no_flag():
    T_optical_body = np.array([[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    (found,) = Tabletop(CUP).fuse(features_of([pack()]), ABOVE @ T_optical_body, "camera_link")
    assert found.grasp.reason == "up" and "'camera_link' were a body frame" in found.grasp.detail


def test_a_wall_that_a_pack_touches_is_not_the_ground():
    wall = block((1.5, 0.02, 0.8), y=SIZE[1] / 2 + 0.01)
    (found,) = Tabletop(CUP).see(pack(), wall, eye=SLANTED)
    assert found.grasp.retreat == pytest.approx([0, 0, 1]) and found.grasp.reason != "up"


def test_with_neither_a_fixed_frame_nor_a_ground_there_is_no_flag():
    features = features_of([pack()])
    depth = np.where(features.picture.depth < 0.58, features.picture.depth, 0)
    afloat = replace(features, picture=replace(features.picture, depth=depth))
    (found,) = Tabletop(CUP).fuse(afloat, eye=None)
    assert found.grasp.reason == "up" and "fixed_frame" in found.grasp.detail
