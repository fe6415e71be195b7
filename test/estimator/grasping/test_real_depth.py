"""A real sensor's faults cost no flag, and the things that look like them still do.

The pack's pose is given, so that only cover and clearance are tested.
"""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from mopg_ros.estimator import EstimatorSettings
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.grasping import Limits, Surroundings, shortlist_of
from mopg_ros.estimator.grasping._search import ClearanceTest
from mopg_ros.estimator.grasping.clearance import (
    SEEN,
    Clearance,
    DepthMemory,
    PlacedSolid,
    scene_of,
)
from mopg_ros.estimator.smoothing import FrameInfo, Trajectory, pose_from_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.values import CameraErrors, Picture
from mopg_ros.vision.render import look_at
from test.simulation import rigid
from test.tabletop import (
    ABOVE,
    CAMERA,
    CUP,
    JAW,
    SIZE,
    Tabletop,
    block,
    features_of,
    pack,
    pack_model,
    photograph,
)

TOP, UP, SETTINGS = SIZE[2], np.eye(3)[2], EstimatorSettings()
BELIEF = Mixture.from_pose_covariance(
    [0, 0, 0, 1], [0, 0, 0], np.diag([0.003] * 3 + [0.01] * 3) ** 2
)
SHARP = DepthModel(noise=0.003)
BLURRED = SHARP._replace(edge_width=5 / CAMERA.focal)
ASLANT = look_at(np.array([0.0, -0.55, 0.3]), np.zeros(3))
ROWS, COLUMNS = np.indices((480, 640))


def depth_of(*things, eye=ABOVE):
    return photograph([pack(), *things], eye)[1]


def scene_in(depth, sensor, gripper, eye):
    memory = DepthMemory()
    frame = FrameInfo(0.0, "", CAMERA, pose_from_matrix(eye, "eye"), True, False, Trajectory())
    picture = Picture((0, 0, 640, 480), np.zeros((480, 640), np.uint8), depth)
    memory.add(picture, frame, CameraErrors(), SETTINGS, sensor)
    placed = PlacedSolid(1, kept_candidates(pack_model(), gripper).solid, [BELIEF])
    return placed, scene_of([placed], memory.views(0.0, SETTINGS), UP, gripper.reach)


def grasp_in(depth, sensor=SHARP, gripper=CUP, eye=ABOVE):
    (placed, scene), model = scene_in(depth, sensor, gripper, eye), pack_model()
    around, candidates = (
        Surroundings(scene, np.eye(3), None, {}, ""),
        kept_candidates(model, gripper),
    )
    shortlist = shortlist_of(model, candidates, placed, around, Limits(), SETTINGS)
    return shortlist.ranked(BELIEF, 1.0, 0.0, SETTINGS)[0]


def unexplained_in(depth, sensor):
    obstacles = scene_in(depth, sensor, JAW, ABOVE)[1].obstacles
    return obstacles.points[np.repeat(obstacles.owners, np.diff(obstacles.starts)) == SEEN]


def pixel_of(point, eye=ABOVE):
    x, y, z = CAMERA.matrix @ np.linalg.solve(eye, [*point, 1])[:3]
    return round(x / z), round(y / z)


def dome(height, x=0.0):
    """What a swelling of the top, 5 cm wide, takes off the depth."""
    u, v = pixel_of((x, 0, TOP))
    return (height * np.exp(-((COLUMNS - u) ** 2 + (ROWS - v) ** 2) / 2 / 20**2)).astype("f4")


def test_a_bulge_is_no_cover_but_the_cup_keeps_off_it():
    grasp = grasp_in(depth_of() - dome(0.009))
    assert grasp.feasible and np.linalg.norm(grasp.position[:2]) > 0.008


@pytest.mark.parametrize("sensor", [SHARP, BLURRED])
@pytest.mark.parametrize(
    "thing",
    [
        block((0.05, 0.05, 0.015), 0.02, 0, TOP),
        block((0.015, 0.015, 0.02), 0.02, 0, TOP),
        block((0.006, 0.3, 0.006), 0.02, 0, TOP + 0.06),
    ],
    ids=["block", "small block", "cable over it"],
)
def test_a_real_thing_on_it_or_over_it_is_cover_and_is_pointed_at(thing, sensor):
    depth = depth_of(thing)
    grasp = grasp_in(cv2.GaussianBlur(depth, (0, 0), 5) if sensor.edge_width else depth, sensor)
    assert grasp.reason == "covered" and grasp.obstruction.kind == "readings"
    assert np.median(grasp.obstruction.points[:, 0]) == pytest.approx(0.02, abs=0.006)


def test_a_slab_as_low_as_a_bulge_is_known_by_its_step():
    assert grasp_in(depth_of(block((0.05, 0.04, 0.009), 0, 0, TOP))).reason == "covered"


def test_a_swelling_higher_than_any_bulge_is_cover():
    assert grasp_in(depth_of() - dome(0.02)).reason == "covered"


def test_a_blob_in_the_air_is_nothing_but_the_pieces_of_a_cable_are():
    (u, v), stray, cable = pixel_of((0, 0, TOP)), depth_of(), depth_of()
    stray[v - 5 : v + 5, u - 5 : u + 5] = 0.43
    cable[v - 3 : v + 3, COLUMNS[0] % 20 < 10] = 0.43
    assert grasp_in(stray).feasible and grasp_in(cable).reason == "covered"


def test_a_thing_in_the_air_that_is_as_wide_as_a_finger_is_no_stray():
    assert grasp_in(depth_of(block((0.03, 0.03, 0.01), 0, 0, TOP + 0.12))).reason == "covered"


def test_a_fattened_rim_and_its_shadow_do_not_hide_the_top():
    sharp = depth_of(eye=ASLANT)
    fat = cv2.erode(sharp, np.ones((11, 11)))
    rim = (sharp - fat > 0.03) & (fat < 0.65) & (ROWS < 240)
    shadow = cv2.dilate(rim.astype("u1"), np.ones((15, 1)), anchor=(0, 0)).astype(bool) & ~rim
    depth = np.where(shadow, 0, np.where(rim, fat, sharp))
    over_and_under_the_ray = np.array([[0, 0.065, TOP - 0.003], [0, 0.065, TOP - 0.025]])
    seen = scene_in(depth, SHARP, CUP, ASLANT)[1].is_seen(over_and_under_the_ray)
    assert seen.tolist() == [True, False]
    grasp = grasp_in(depth, eye=ASLANT)
    assert grasp.feasible and grasp.probability > grasp_in(sharp, eye=ASLANT).probability - 0.005


def test_a_blurred_rim_takes_no_room_from_the_fingers_but_a_thin_wall_there_does():
    def blurred(*things):
        return grasp_in(cv2.GaussianBlur(depth_of(*things), (0, 0), 5), BLURRED, JAW)

    assert blurred().feasible
    walled = blurred(*(block((0.24, 0.008, 0.05), y=y) for y in (-0.047, 0.047)))
    assert walled.reason == "blocked" and walled.obstruction.kind == "readings"
    assert np.median(np.abs(walled.obstruction.points[:, 1])) == pytest.approx(0.047, abs=0.008)


def test_a_ramp_round_it_is_its_own_only_if_the_sensor_blurs_that_much():
    depth = cv2.GaussianBlur(depth_of(), (0, 0), 10)
    assert unexplained_in(depth, SHARP._replace(edge_width=10 / CAMERA.focal))[:, 2].max() < 0.004
    assert unexplained_in(depth, SHARP)[:, 2].max() > 0.008


def test_the_table_within_the_blur_s_reach_is_still_an_obstacle():
    seen = unexplained_in(depth_of(), BLURRED)
    table = np.mgrid[-0.06:0.06:0.005, -0.07:-0.041:0.002, 0:1].reshape(3, -1).T
    assert KDTree(seen).query(table)[0].max() < 0.004


def test_depth_that_lies_beside_the_colour_is_put_back():
    shifted = np.roll(depth_of(block((0.03, 0.03, 0.03), 0.02, 0, TOP)), 12, axis=1)
    grasp = grasp_in(shifted, SHARP._replace(offset=(12 / CAMERA.focal, 0.0)))
    assert grasp.obstruction.points[:, 0].mean() == pytest.approx(0.02, abs=0.003)


def test_an_empty_margin_is_no_dark_thing():
    depth = depth_of(eye=ASLANT)
    depth[:40], depth[:, -50:] = 0, 0
    assert grasp_in(depth, eye=ASLANT).feasible


def test_a_dark_patch_far_behind_is_too_short_to_reach_over_it_but_one_on_it_is_cover():
    def with_dark(thing):
        depth = depth_of(eye=ASLANT)
        return grasp_in(np.where(depth_of(thing, eye=ASLANT) < depth - 1e-4, 0, depth), eye=ASLANT)

    assert with_dark(block((0.3, 0.2, 0.002), y=0.3)).feasible
    covered = with_dark(block((0.06, 0.06, 0.04), 0.02, 0, TOP))
    assert not covered.feasible and covered.obstruction.kind == "unseen"


def test_the_estimator_flags_a_bulging_pack_under_a_stray():
    features, (u, v) = features_of([pack()]), pixel_of((0, 0, TOP))
    depth = features.picture.depth - dome(0.009, x=0.04)
    depth[v - 5 : v + 5, u - 5 : u + 5] = 0.43
    (found,) = Tabletop(CUP).fuse(replace(features, picture=replace(features.picture, depth=depth)))
    assert found.grasp.feasible and found.grasp.obstruction is None


@pytest.mark.parametrize("turn", [(0, 0, 0), (0.4, 0, 0), (0, -0.4, 0), (0.3, 0.3, 1.0)])
def test_the_floor_goes_on_under_a_fingers_lowest_corner_where_no_table_is_declared(turn):
    (placed, scene), gap = scene_in(depth_of(), SHARP, JAW, ABOVE), 0.09
    around = Surroundings(scene, np.eye(3), None, {}, "")
    test = ClearanceTest(kept_candidates(pack_model(), JAW), placed, around, SETTINGS)
    pose = rigid(turn) @ rigid((np.pi, 0, 0))
    lowest = (np.vstack(JAW.tool.parts(gap)) @ pose[2, :3]).min()
    poses = np.array([rigid(position=(0, 0, height - lowest)) @ pose for height in (-0.01, 0.01)])
    found = Clearance(np.zeros((2, 1, 2)), None, np.zeros((2, 1, 2), int), np.zeros((2, 1, 2, 3)))
    test._add_hidden_floor(found, poses, np.full((2, 1), gap))
    assert found.risks[:, 0, 1] == pytest.approx([1, 0], abs=0.001)


@pytest.mark.parametrize(("sigma", "is_free"), [(0.1, False), (3.0, True)])
def test_an_object_that_may_be_anywhere_is_left_to_the_depth(sigma, is_free):
    placed, alone = scene_in(depth_of(), SHARP, CUP, ABOVE)
    spread = np.diag([sigma] * 3 + [0.01] * 3) ** 2
    lost = PlacedSolid(
        2, placed.solid, [Mixture.from_pose_covariance([0, 0, 0, 1], UP / 10, spread)]
    )
    around = Surroundings(
        scene_of([placed, lost], alone.views, UP, CUP.reach), np.eye(3), None, {2: "it"}, ""
    )
    shortlist = shortlist_of(
        pack_model(), kept_candidates(pack_model(), CUP), placed, around, Limits(), SETTINGS
    )
    assert shortlist.ranked(BELIEF, 1.0, 0.0, SETTINGS)[0].feasible == is_free
