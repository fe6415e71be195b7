"""Grasps from a surface, against the geometry of boxes and cans in closed form."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh

from mopg_ros.estimator import Estimator, Grasp, ObjectModel
from mopg_ros.estimator.grasping import candidates_of
from mopg_ros.geometry.convex import box_vertices
from mopg_ros.mixture import Mixture
from mopg_ros.pipeline import grasp_cache
from mopg_ros.values import Cup, Fingers, Surface, Symmetries
from test.tabletop import CUP, JAW, SIZE, pack_model

RADIUS, LENGTH = 0.033, 0.1
DOWN = [1.0, 0, 0, 0]


def plain(mesh, name="thing"):
    points, faces = trimesh.sample.sample_surface(mesh, int(mesh.area / 0.0006**2), seed=0)
    surface = Surface(points, mesh.face_normals[faces], np.zeros((len(points), 4)), 0.0015)
    return ObjectModel.plain(name, mesh.bounds, surface)


@cache
def can():
    return plain(trimesh.creation.cylinder(RADIUS, LENGTH, sections=90))


@cache
def on_can(gripper):
    return candidates_of(can(), gripper)


def sparse(keep):
    """The pack, with points only where `keep` says."""
    model = pack_model()
    rows = np.flatnonzero(keep(model.surface))[::12]
    parts = (getattr(model.surface, name)[rows] for name in ("points", "normals", "colours"))
    return replace(model, surface=Surface(*parts, 0.0))


def chance_of(candidates, row, deviation):
    deviations = np.array([[[deviation] * 3 + [1e-4] * 3]])
    rows = np.array([row])
    return candidates.chances(
        rows, 0 * deviations, deviations, candidates.narrowings[rows, -1:]
    ).item()


@pytest.mark.parametrize("deviation", [0.003, 0.005, 0.008])
def test_a_cup_on_a_can_s_side_seals_as_often_as_the_circle_says_or_a_little_less(deviation):
    found = on_can(CUP)
    side = np.flatnonzero(np.abs(found.frames[:, 2, 2]) < 0.02)
    row = side[np.abs(found.frames[side, 2, 3]).argmin()]
    across, along = np.random.default_rng(0).normal(0, deviation, (2, 100_000))
    lip, reach = np.linalg.norm(found.frames[row, :2, 3]), CUP.tool.diameter / 2
    nearest, farthest = (np.abs(across) - reach).clip(0), np.abs(across) + reach
    gaps = [lip + along - np.sqrt((RADIUS**2 - x**2).clip(0)) for x in (nearest, farthest)]
    truth = np.mean((np.abs(gaps) < CUP.tool.compliance).all(axis=0) & (farthest < RADIUS))
    assert 1 - truth - 0.001 < 1 - chance_of(found, row, deviation) < 1.6 * (1 - truth) + 0.002


def test_fingers_take_a_can_through_its_axis_or_by_its_ends():
    found = on_can(JAW)
    by_ends = np.abs(found.frames[:, 2, 0]) > 0.9
    assert found.widths[by_ends] == pytest.approx(LENGTH, abs=0.004) and by_ends.any()
    assert np.abs(found.frames[~by_ends, 2, 0]).max() < 0.3
    assert np.median(found.widths[~by_ends]) == pytest.approx(2 * RADIUS, abs=0.002)


def test_on_a_box_the_slack_is_half_the_spare_opening_and_the_palm_stays_clear():
    found = candidates_of(pack_model(), JAW)
    # The rest are a little askew, or from edge to edge.
    assert np.mean(np.abs(found.widths[:, None] - SIZE[1:]).min(axis=1) < 0.003) > 0.75
    spare = (JAW.tool.opening - found.widths) / 2
    assert found.slacks[:, 0, 0].mean(axis=1) == pytest.approx(spare, abs=0.004)
    palms = found.frames @ [0, 0, -JAW.tool.length, 1]
    outside = np.abs(palms[:, :3] - [0, 0, SIZE[2] / 2]) - np.array(SIZE) / 2
    assert outside.max(axis=1).min() > -0.004


def test_a_wedge_is_held_only_with_enough_friction():
    ends = [
        (x, y * (0.03 + np.tan(0.35) * x), z)
        for x in (-0.06, 0.06)
        for y in (-1, 1)
        for z in (-0.07, 0.07)
    ]
    wedge, hand = plain(trimesh.convex.convex_hull(ends)), replace(JAW, body=())
    assert len(candidates_of(wedge, replace(hand, friction=0.8)))
    assert not len(candidates_of(wedge, replace(hand, friction=0.2)))


def test_grasps_are_near_the_centre_of_mass_which_is_not_the_middle_of_the_box():
    cone = trimesh.creation.cone(0.05, 0.2)
    found = candidates_of(plain(cone), CUP)
    assert found.centre_of_mass == pytest.approx(cone.center_mass, abs=0.003)
    assert found.levers(-found.frames[:, :3, 2]).max() < 0.05


def test_a_lopsided_hand_is_tried_each_way_round():
    camera = box_vertices((0.04, 0.04, 0.02)) + [0, 0.05, -0.15]
    for hand, ways in ((CUP, 1), (replace(CUP, body=(*CUP.body, camera)), 4)):
        places = candidates_of(pack_model(), hand).frames[:, :3, 2:].round(4).reshape(-1, 6)
        assert np.median(np.unique(places, axis=0, return_counts=True)[1]) == ways


@pytest.mark.parametrize(
    ("tool", "cause"),
    [(Cup(0.09, 0.005), "a cup of 90 mm seals"), (Fingers(0.04, 0.008, 0.02, 0.06), "40 mm apart")],
)
def test_an_object_that_the_hand_cannot_hold_is_named(tool, cause):
    (line,) = Estimator([pack_model()], gripper=replace(JAW, tool=tool)).gripper_notices()
    assert line.startswith("the hand cannot hold 'pack': it has no ") and cause in line


def test_a_sparse_model_is_gripped_only_where_its_points_are():
    half_printed = sparse(
        lambda surface: (surface.points[:, 0] < 0.01) | (surface.points[:, 0] > 0.069)
    )
    found = candidates_of(half_printed, CUP)
    on_top = found.frames[found.frames[:, 2, 2] < -0.9, :3, 3]
    assert len(on_top) and on_top[:, 0].max() < 0.01 + 0.008 - CUP.tool.diameter / 2
    one_face = sparse(lambda surface: surface.normals[:, 1] < -0.9)
    assert (candidates_of(one_face, CUP).frames[:, 1, 2] > 0.9).all()
    assert "points only where the print is" in candidates_of(one_face, JAW).notice


def test_a_model_without_a_surface_gets_grasps_from_its_features():
    found = candidates_of(replace(pack_model(), surface=None), CUP)
    assert len(found) > 20
    offsets = np.abs(found.frames[:, :3, 3] - [0, 0, SIZE[2] / 2]) - np.array(SIZE) / 2
    assert np.quantile(np.abs(offsets.max(axis=1)), 0.8) < 0.003


def test_a_user_s_grasps_get_the_same_checks():
    tight = np.array([0.003] * 3 + [0.1] * 3)
    grasps = (
        Grasp("top", [0, 0, SIZE[2]], DOWN, tight),
        Grasp("edge", [0.068, 0, SIZE[2]], DOWN),
        Grasp("in the air", [0, 0, SIZE[2] + 0.02], DOWN),
    )
    found = candidates_of(replace(pack_model(), grasps=grasps), CUP)
    assert found.names.tolist() == ["top"]
    assert found.notice == "at 'edge' the cup does not seal; at 'in the air' the cup does not seal"
    assert chance_of(found, 0, 0.003) == pytest.approx(0.6827**3, abs=0.01)
    deep = Grasp("deep", [0, 0, -0.03], [0.5**0.5, 0.5**0.5, 0, 0])
    assert (
        "the hand meets the object"
        in candidates_of(replace(pack_model(), grasps=(deep,)), JAW).notice
    )


def test_differences_that_leave_the_solid_in_place_cost_nothing():
    found, narrow = on_can(CUP), 1e-6 * np.eye(6)
    turns = [[0, 0, 0, 1], [0, 0, 0.6, 0.8], [0.6, 0, 0, 0.8]]
    modes = Mixture.from_pose_covariances([0.5, 0.3, 0.2], turns, np.zeros((3, 3)), [narrow] * 3)
    folded = found.folded(modes, can()).pose_covariances()[0]
    assert folded == pytest.approx(np.array([turns[0], turns[0], turns[2]]))

    round_can = replace(can(), symmetries=Symmetries(continuous=[[[0, 0, 1], [0, 0, 0]]]))
    spinning = Mixture.from_pose_covariance(turns[0], [0, 0, 0], narrow + np.diag([0] * 5 + [0.2]))
    assert found.folded(spinning, round_can).pose_covariances()[2][0].diagonal() == pytest.approx(
        [1e-6] * 5 + [0], abs=1e-8
    )


def test_they_are_kept_on_disk_for_this_model_and_hand_alone(monkeypatch):
    made, hand = [], replace(CUP, run_up=0.1 + np.random.default_rng().random() / 10)
    monkeypatch.setattr(
        grasp_cache, "candidates_of", lambda *a: made.append(1) or candidates_of(*a)
    )
    model = pack_model()
    first, again = (grasp_cache.kept_candidates(replace(model), replace(hand)) for _ in range(2))
    assert len(made) == 1 and again.names.tolist() == first.names.tolist()
    assert np.array_equal(again.slacks, first.slacks) and again.solid.spacing == first.solid.spacing
    grasp_cache.kept_candidates(model, replace(hand, tool=Cup(0.03, 0.01)))
    grasp_cache.kept_candidates(replace(model, grasps=(Grasp("top", [0, 0, 0.05], DOWN),)), hand)
    assert len(made) == 3


@pytest.mark.parametrize("turn", [0.0, 0.5])
def test_a_cup_finds_the_middle_of_a_narrow_face(turn):
    bar = trimesh.creation.box((0.12, 0.036, 0.012))
    found = candidates_of(
        plain(bar.apply_transform(trimesh.transformations.rotation_matrix(turn, [0, 0, 1]))), CUP
    )
    best = max(chance_of(found, row, 0.0035) for row in range(len(found)))
    # The lip has 8 mm to either side; the table's steps may take one of them.
    least, most = (math.erf(room / 0.0035 / math.sqrt(2)) for room in (0.007, 0.0085))
    assert least - 0.002 < best < most


@pytest.mark.parametrize("deviation", [0.003, 0.004, 0.006])
def test_a_cup_on_a_round_boss_seals_as_often_as_the_disc_says_or_a_little_less(deviation):
    found = candidates_of(plain(trimesh.creation.cylinder(0.02, 0.012, sections=90)), CUP)
    best = max(chance_of(found, row, deviation) for row in range(len(found)))
    reached = math.erf(CUP.tool.compliance / deviation / math.sqrt(2))
    least, most = (1 - math.exp(-0.5 * (room / deviation) ** 2) for room in (0.0093, 0.0105))
    assert least < best / reached < most
