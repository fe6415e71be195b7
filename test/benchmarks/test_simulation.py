from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from benchmarks.pnp import detections, solve_poselib
from benchmarks.scoring import pose_error
from mopg_ros.vision.keypoints import keypoints_of
from test.simulated_objects import box, cylinder, flat_face, impostor
from test.simulation import NO_ERRORS, VGA, Conditions, Simulator, rigid, viewpoint

FRONT = viewpoint(0.3, 0.3, 0.6)
HERE = np.eye(4)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def solved(item, features):
    matches = features.matches
    pixels, points = features.pixels[matches.keypoints], item.model.positions[matches.features]
    return [found.pose for found in detections(solve_poselib, pixels, points, VGA.matrix)]


@pytest.mark.parametrize("shape", [box, cylinder])
def test_poselib_recovers_the_pose_among_wrong_matches(rng, shape):
    item, at = shape(rng), rigid((0.1, 0.2, 1.0), (0.05, 0.1, 0))
    features = Simulator(rng, [item], NO_ERRORS).see([(item, at)], FRONT, Conditions(wrong=0.6))
    (found,) = solved(item, features)
    assert np.abs(pose_error(FRONT @ found, at)).max() < 0.005


@pytest.mark.parametrize("shape", [box, cylinder, flat_face])
def test_sizes_and_angles_follow_the_conventions_of_real_models(rng, shape):
    item, at = shape(rng), rigid(position=(0, 0.15, 0))
    features = Simulator(rng, [item], NO_ERRORS).see([(item, at)], FRONT)
    seen = keypoints_of(VGA, features.pixels, features.sizes, features.angles, 0.5)
    keypoints, stored = features.matches.keypoints, features.matches.features
    T_model_camera = np.linalg.inv(at) @ FRONT
    frames = Rotation.from_matrix(T_model_camera[:3, :3]) * Rotation.from_quat(seen["frame"])
    turns = (
        Rotation.from_quat(item.model.orientations[stored]).inv() * frames[keypoints]
    ).as_rotvec()
    ranges = np.linalg.norm(item.model.positions[stored] - T_model_camera[:3, 3], axis=1)
    assert np.median(np.abs(turns[:, 2])) < np.radians(6)
    assert np.median(np.linalg.norm(turns[:, :2], axis=1)) < np.radians(30)
    ratios = seen["diameter"][keypoints] * ranges / item.model.sizes[stored]
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_repeated_print_fits_two_poses_half_a_turn_apart(rng):
    item = box(rng, repeated=True)
    features = Simulator(rng, [item]).see([(item, HERE)], viewpoint(0, 0, 0.6))
    assert np.degrees(np.linalg.norm(pose_error(*solved(item, features))[3:])) > 175


def test_conditions_set_the_counts_of_keypoints_and_matches(rng):
    item = box(rng)
    conditions = Conditions(max_features=20, wrong=0.8, stray=5, background=100)
    features = Simulator(rng, [item]).see([(item, HERE)], FRONT, conditions)
    assert (len(features), len(features.matches.keypoints)) == (205, 105)


def test_occlusion_and_impostors_leave_keypoints_that_match_nothing(rng):
    item = box(rng, spots=3000)
    simulator = Simulator(rng, [item])
    hidden = simulator.see([(item, HERE)], FRONT, Conditions(occlusion=0.7))
    assert len(hidden.matches.keypoints) / len(hidden) == pytest.approx(0.3, abs=0.1)
    other = simulator.see([(impostor(rng, item, 25), HERE)], FRONT)
    assert len(other.matches.keypoints) <= 25 < len(other) / 4


def test_descriptors_are_nearest_to_the_spot_that_was_seen(rng):
    item = box(rng)
    features = Simulator(rng, [item]).see([(item, HERE)], FRONT, Conditions(descriptors=True))
    nearest = cdist(features.descriptors, item.model.descriptors).argmin(axis=1)
    in_camera = (item.model.positions[nearest] - FRONT[:3, 3]) @ FRONT[:3, :3]
    assert np.abs(VGA.project(in_camera) - features.pixels).max() < 6


def test_camera_pose_error_has_its_size_and_changes_only_with_the_viewpoint(rng):
    items, places = (
        [flat_face(rng)],
        [FRONT, FRONT @ rigid(position=(0.002, 0, 0)), viewpoint(1, 0, 1)],
    )
    simulators = [Simulator(rng, items) for _ in range(200)]
    here, near, far = (
        np.array([pose_error(at, s.reported(at)) for s in simulators]) for at in places
    )
    assert here.std(axis=0) == pytest.approx([0.002] * 3 + [np.radians(0.2)] * 3, rel=0.2)
    assert np.corrcoef(here[:, 0], near[:, 0])[0, 1] > 0.99
    assert abs(np.corrcoef(here[:, 0], far[:, 0])[0, 1]) < 0.25


@pytest.mark.parametrize("cause", ["focal", "scale"])
def test_calibration_errors_shift_the_range_alike_in_every_view(rng, cause):
    item, errors = box(rng), replace(NO_ERRORS, **{cause: 0.02})
    ranges = [
        [
            solved(item, simulator.see([(item, HERE)], at))[0][2, 3]
            for at in (FRONT, viewpoint(3, 0.3, 0.6))
        ]
        for simulator in (Simulator(rng, [item], errors) for _ in range(30))
    ]
    assert np.std(ranges) / 0.6 == pytest.approx(0.02, rel=0.35)
    assert np.corrcoef(np.transpose(ranges))[0, 1] > 0.95
