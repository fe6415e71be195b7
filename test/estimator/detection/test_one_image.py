from dataclasses import replace

import numpy as np
import poselib
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.scoring import pose_error, pose_matrix
from mopg_ros._common import InputError
from mopg_ros.estimator import Estimator, Features
from test.estimator.stage import HOME, Stage, side, spread
from test.simulated_objects import box, flat_face, impostor
from test.simulation import NO_ERRORS, VGA, Conditions, Errors, rigid, viewpoint

RNG = np.random.default_rng(0)
BOX, REPEATED, LABEL = box(RNG), box(RNG, "repeated", repeated=True), flat_face(RNG)


def modes(estimate):
    quaternions, positions, _ = estimate.mixture.pose_covariances()
    return list(map(pose_matrix, Rotation.from_quat(quaternions), positions))


def test_it_is_as_accurate_as_poselib_on_the_same_matches():
    ours, theirs = [], []
    pixel_noise_only = replace(NO_ERRORS, pixel=0.35, log_size=0.1, angle=0.09)
    for seed in range(30):
        stage, camera = Stage([BOX], seed, pixel_noise_only), side(12 * seed)
        features, truth = stage.see([HOME], camera, max_features=50), np.linalg.inv(camera) @ HOME
        ours.append(pose_error(modes(stage.estimator.observe(features)[0])[0], truth))
        pinhole = {
            "model": "PINHOLE",
            "width": 640,
            "height": 480,
            "params": [600, 600, 319.5, 239.5],
        }
        pixels = features.pixels[features.matches.keypoints]
        points = BOX.model.positions[features.matches.features]
        found = poselib.estimate_absolute_pose(pixels, points, pinhole, {"max_reproj_error": 3})[0]
        theirs.append(pose_error(np.vstack([found.Rt, [0, 0, 0, 1]]), truth))
    ours, theirs = (
        np.linalg.norm(np.reshape(e, (-1, 2, 3)), axis=2).mean(0) for e in (ours, theirs)
    )
    assert (ours < 1.1 * theirs).all()


@pytest.mark.parametrize("wrong", [0.5, 0.9, 0.95])
def test_wrong_matches_bring_no_phantom_and_hide_no_object(wrong):
    for seed in range(10):
        stage = Stage([BOX], seed)
        (found,) = stage.show([HOME], side(36 * seed), max_features=50, wrong=wrong)
        assert stage.outcome(found, HOME).right


def test_the_region_holds_the_truth_and_is_not_idly_wide():
    outcomes = []
    for seed in range(100):
        stage = Stage([BOX], seed)
        (found,) = stage.show([HOME], side(17 * seed), max_features=[8, 30, None][seed % 3])
        outcomes.append(stage.outcome(found, HOME))
    assert np.mean([outcome.covered for outcome in outcomes]) >= 0.93
    assert np.median([outcome.mahalanobis for outcome in outcomes]) > 2


@pytest.mark.parametrize("name", ["focal_error", "model_scale_error"])
def test_focal_and_scale_error_are_that_share_of_the_range(name):
    def range_variance(error):
        stage = Stage([BOX], **{name: error})
        (sighting,) = stage.estimator.observe(stage.see([HOME], side(30, 0.8)))
        return sighting.mixture.pose_covariances()[2][0, 2, 2]

    assert np.sqrt(range_variance(0.03) - range_variance(0.0)) == pytest.approx(0.024, rel=0.1)


def test_camera_errors_count_only_where_a_camera_pose_is_given():
    stage = Stage([BOX], camera_position_error=0.02)
    features = stage.see([HOME], side(30))
    (unposed,) = stage.estimator.update(features, 0.0)
    stage.estimator.reset()
    (posed,) = stage.estimator.update(features, 0.0, np.eye(4))
    assert spread(posed) ** 2 - spread(unposed) ** 2 == pytest.approx(3 * 0.02**2, rel=0.05)


def test_depth_corrects_a_range_that_colour_gets_wrong_despite_holes_and_edges():
    errors = {True: [], False: []}
    for seed in range(10):
        for depth in errors:
            stage = Stage([BOX], seed, Errors(focal=0.02, depth_bias=0.001, camera_position=0))
            (found,) = stage.show([HOME], side(36 * seed), depth=depth)
            errors[depth].append(stage.outcome(found, HOME).millimetres)
    assert np.mean(errors[True]) < 0.4 * np.mean(errors[False])


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, -1.0])
def test_depths_that_are_all_holes_change_nothing(value):
    stage = Stage([BOX])
    features = stage.see([HOME], side(30))
    holes = replace(features, depths=np.full(len(features), value))
    with_holes, without = (stage.estimator.observe(f)[0].mixture for f in (holes, features))
    np.testing.assert_array_equal(with_holes.covariances, without.covariances)


def test_a_small_distant_face_keeps_both_tilts():
    shares = []
    for seed in range(20):
        stage = Stage([LABEL], seed)
        (found,) = stage.show([np.eye(4)], viewpoint(0.22, 0.05, 0.9))
        assert stage.outcome(found, np.eye(4)).covered
        assert not found.grasp.feasible
        shares.append(found.mixture.weights[1:].sum())
    assert np.mean(np.array(shares) > 0.02) > 0.5


@pytest.mark.parametrize("descriptors", [False, True])
def test_repeated_print_keeps_two_fair_modes_half_a_turn_apart(descriptors):
    stage = Stage([REPEATED])
    (found,) = stage.show([np.eye(4)], viewpoint(0, 0, 0.7), descriptors=descriptors)
    assert found.mixture.weights[:2] == pytest.approx([0.5, 0.5], abs=0.15)
    first, second = modes(found)[:2]
    assert np.degrees(np.linalg.norm(pose_error(first, second)[3:])) > 175
    assert (found.grasp.feasible, found.grasp.reason) == (False, "ambiguous")


def test_a_product_that_shares_a_patch_of_print_is_not_taken_for_the_object():
    chances = []
    for seed in range(20):
        stage = Stage([BOX], seed)
        scene = [(impostor(np.random.default_rng(seed), BOX, 20), HOME)]
        conditions = Conditions(descriptors=True, background=2000)
        features = stage.simulator.see(scene, side(20 * seed), conditions)
        chances += [sighting.existence for sighting in stage.estimator.observe(features)]
        (real,) = stage.show([HOME], side(20 * seed), descriptors=True, background=2000)
        assert real.existence > 0.9
    assert len(chances) > 4
    assert np.mean(chances) < 0.3


def test_a_few_given_matches_in_heavy_clutter_are_only_a_candidate():
    stage = Stage([BOX])
    for background, likely in ((0, True), (10_000, False)):
        features = stage.see([HOME], side(30), max_features=6, background=background)
        (sighting,) = stage.estimator.observe(features)
        assert (sighting.existence > 0.5) == likely


def test_models_that_share_print_compete_for_its_keypoints():
    other = box(np.random.default_rng(1), "other").model
    shared = BOX.model.positions[:, 2] > 0.04
    arrays = ("descriptors", "positions", "orientations", "sizes")
    mixed = {name: getattr(other, name).copy() for name in arrays}
    for name, values in mixed.items():
        values[shared] = getattr(BOX.model, name)[shared]
    twin, features = replace(other, **mixed), Stage([BOX]).see([HOME], side(30), descriptors=True)
    assert Estimator([twin]).observe(features)[0].existence > 0.5
    sightings = Estimator([twin, BOX.model]).observe(features)
    assert [sighting.model for sighting in sightings if sighting.existence > 0.05] == ["box"]


@pytest.mark.parametrize("shift", [(0, 0, 0.08), (0, 0.06, 0), (0, -0.04, 0.06)])
def test_print_that_would_put_one_copy_inside_another_is_one_object(shift):
    stage, inside = Stage([BOX]), rigid((1.8, 0, 0), shift)
    features = stage.see([np.eye(4), inside], side(0))
    assert sum(sighting.existence > 0.5 for sighting in stage.estimator.observe(features)) == 1


@pytest.mark.parametrize("shift", [(0.07, 0, 0), (0, 0.16, 0), (0, 0, 0.21), (0.07, -0.05, 0.05)])
def test_copies_that_touch_are_two_objects(shift):
    found = Stage([BOX]).show([HOME, HOME @ rigid(position=shift)], side(50, 1.0))
    assert len(found) == 2


def test_looking_near_predictions_finds_features_that_the_index_cannot_tell_apart():
    stage = Stage([BOX])
    features = stage.see([HOME], side(30), descriptors=True)
    few = stage.estimator.match(features)
    rows = np.arange(6)
    few = replace(
        few,
        keypoints=few.keypoints[rows],
        models=few.models[rows],
        features=few.features[rows],
        probabilities=None,
    )
    stage.estimator._catalog.match = lambda *_: few
    (rematched,) = stage.estimator.observe(features)
    (plain,) = stage.estimator.observe(replace(features, matches=few))
    assert spread(rematched) < 0.8 * spread(plain)


def test_an_image_without_keypoints_shows_nothing():
    empty = Features(VGA, np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    estimator = Estimator([BOX.model])
    assert estimator.update(empty, 0.0) == []
    assert len(estimator.match(empty).keypoints) == 0


def test_copies_of_one_match_are_one_witness():
    stage = Stage([BOX])
    one = stage.see([HOME], side(30), max_features=1)
    rows = np.zeros(10, int)
    matches = replace(
        one.matches, keypoints=np.arange(10), models=rows, features=one.matches.features[rows]
    )
    copies = Features(VGA, one.pixels[rows], one.sizes[rows], one.angles[rows], matches=matches)
    (single,), (repeated,) = map(stage.estimator.observe, (one, copies))
    assert repeated.existence < min(1.5 * single.existence, 0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model_names": ("tin",)}, "'tin', which is not loaded"),
        ({"features": [10**6] * 5}, "beyond the 2400"),
        ({"features": [-1] * 5}, "beyond the 2400"),
    ],
)
def test_bad_matches_are_named_and_cost_no_belief(change, cause):
    stage = Stage([BOX])
    (before,) = stage.show([HOME], side(30))
    features = stage.see([rigid(position=(0.1, 0, 0))], side(30), max_features=5)
    with pytest.raises(InputError, match=cause):
        stage.feed(replace(features, matches=replace(features.matches, **change)), side(30))
    (after,) = stage.estimator.estimates(before.last_seen)
    np.testing.assert_array_equal(after.mixture.means, before.mixture.means)
