"""A cup on grooves, on tight curves, and on sides that pass for each other."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh

from mopg_ros.estimator import EstimatorSettings, Grasp
from mopg_ros.estimator.grasping import candidates_of
from mopg_ros.estimator.grasping._ranking import refusal
from mopg_ros.geometry import quaternion
from mopg_ros.mixture import Mixture
from mopg_ros.values import Symmetries
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import TexturedMesh
from test.estimator.grasping.test_candidates import DOWN, plain
from test.simulation import rigid
from test.tabletop import CUP

TURNED_OVER = rigid((np.pi, 0, 0))


@cache
def plate(depth, ridges=9):
    """20 mm thick. Its top has grooves that are 6 mm wide, and 14 mm apart."""
    parts = [trimesh.creation.box((0.12, 0.1, 0.02 - depth)).apply_translation((0, 0, -depth / 2))]
    width = (0.12 + 0.006) / ridges - 0.006
    for x in np.linspace(-0.06 + width / 2, 0.06 - width / 2, ridges):
        ridge = trimesh.creation.box((width, 0.1, depth))
        parts.append(ridge.apply_translation((x, 0, 0.01 - depth / 2)))
    whole = trimesh.util.concatenate(parts)
    return model_from_mesh(
        TexturedMesh.blank(np.array(whole.vertices), np.array(whole.faces)), "plate"
    )


def either_way_up():
    turns = quaternion.from_matrix(np.array([np.eye(3), TURNED_OVER[:3, :3]]))
    covariances = np.tile(1e-6 * np.eye(6), (2, 1, 1))
    return Mixture.from_pose_covariances([0.6, 0.4], turns, np.zeros((2, 3)), covariances)


def on_top(candidates):
    return candidates.frames[:, 2, 2] < -0.9


@pytest.mark.parametrize(("depth", "seals"), [(0.0015, True), (0.004, False)])
def test_a_lip_follows_shallow_relief_but_no_groove(depth, seals):
    found = candidates_of(plate(depth), CUP)
    assert on_top(found).any() == seals and (found.frames[:, 2, 2] > 0.9).any()


def test_a_side_with_grooves_is_not_symmetric_to_one_without():
    assert [len(plate(depth).own_symmetries.discrete) for depth in (0.0015, 0.004)] == [3, 1]


@pytest.mark.parametrize("ridges", [9, 2])
def test_a_grasp_must_seal_under_every_symmetry_that_a_model_has(ridges):
    model = plate(0.004, ridges)
    model = replace(model, surface=replace(model.surface, symmetries=Symmetries([TURNED_OVER])))
    found = candidates_of(model, CUP)
    on_faces = found.frames[np.abs(found.frames[:, 2, 2]) > 0.9, 0, 3]
    assert (len(on_faces) > 0) == (ridges == 2) and (np.abs(on_faces) > 0.012).all()
    own = replace(model, grasps=(Grasp("below", [0, 0, -0.01]), Grasp("top", [0, 0, 0.01], DOWN)))
    assert not len(candidates_of(own, CUP))


@pytest.mark.parametrize(("depth", "is_same"), [(0.0015, True), (0.004, False)])
def test_a_mode_that_is_turned_over_counts_as_the_same_only_if_the_cup_seals_there(depth, is_same):
    found = candidates_of(model := plate(depth), CUP)
    below = np.argsort(-found.frames[:, 2, 2] * found.usual_chances)[:1]
    first, second = found.folded(either_way_up(), model, below).tangent_points
    assert np.allclose(first, second) == is_same


def test_a_refused_grasp_has_no_chance_on_an_object_that_may_be_turned_over():
    found = candidates_of(model := plate(0.0015), CUP)
    refused = refusal(model, found, np.eye(4), np.array([0.0, 0.0, 1.0]), "unreachable", "")
    assert refused.chance(refused.offers[0], either_way_up(), EstimatorSettings()) == 0


@pytest.mark.parametrize(("radius", "seals"), [(0.015, False), (0.033, True)])
def test_a_lip_bends_round_a_can_but_not_round_a_tube(radius, seals):
    """The lip's sides lie R - sqrt(R² - r²) below its ends: 3.8 mm, and 1.6 mm."""
    found = candidates_of(plain(trimesh.creation.cylinder(radius, 0.1, sections=90)), CUP)
    assert (np.abs(found.frames[:, 2, 2]) < 0.5).any() == seals
