from dataclasses import replace

import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.estimator import Features, Grasp, Symmetries
from test.estimator.stage import HOME, Stage, side, spread
from test.simulated_objects import box, flat_face
from test.simulation import VGA, rigid, viewpoint

RNG = np.random.default_rng(0)
BOX, REPEATED, LABEL = box(RNG), box(RNG, "repeated", repeated=True), flat_face(RNG)
BLANK = Features(VGA, np.zeros((0, 2)), np.zeros(0), np.zeros(0))


def with_model(item, **changes):
    return replace(item, model=replace(item.model, **changes))


def settled(seed=0, **conditions):
    """A stage that has seen the box from three sides, and its estimate."""
    stage = Stage([BOX], seed)
    for degrees in (0, 40, 80):
        (found,) = stage.show([HOME], side(degrees), **conditions)
    assert found.grasp.feasible
    return stage, found


def test_a_thousand_frames_from_one_spot_are_one_attempt_and_a_new_viewpoint_is_another():
    stage = Stage([BOX])
    frames = [stage.see([HOME], side(30), max_features=60) for _ in range(20)]
    (first,) = stage.feed(frames[0], side(30))
    for index in range(1000):
        (last,) = stage.feed(frames[index % 20], side(30), after=1 / 30)
    assert stage.outcome(last, HOME).covered
    assert spread(last) > 0.9 * spread(first)
    (moved_on,) = stage.show([HOME], side(110), max_features=60)
    assert spread(moved_on) < 0.7 * spread(last)
    assert first.id == last.id == moved_on.id


def test_two_still_cameras_taking_turns_are_two_attempts():
    stage, spreads = Stage([BOX]), []
    for index in range(40):
        name, camera = [("left", side(0)), ("right", side(80))][index % 2]
        (found,) = stage.show([HOME], camera, after=0.02, name=name)
        spreads.append(spread(found))
    assert spreads[1] < 0.75 * spreads[0]
    assert spreads[-1] == pytest.approx(spreads[1], rel=0.1)


def test_a_camera_that_creeps_round_the_object_gains_as_it_goes():
    stage = Stage([BOX])
    found = [stage.show([HOME], side(degrees), after=1 / 30)[0] for degrees in range(0, 90)]
    assert spread(found[-1]) < 0.6 * spread(found[0])
    assert all(stage.outcome(estimate, HOME).covered for estimate in found)
    assert all(estimate.grasp.feasible for estimate in found[30:])


def test_after_many_views_the_region_still_holds_the_truth():
    outcomes = []
    for seed in range(40):
        stage = Stage([BOX], seed)
        for view in range(10):
            (found,) = stage.show([HOME], side(20 * view + seed), max_features=40)
        outcomes.append(stage.outcome(found, HOME))
    assert np.mean([outcome.covered for outcome in outcomes]) >= 0.9
    assert np.median([outcome.mahalanobis for outcome in outcomes]) > 1


@pytest.mark.parametrize("descriptors", [False, True])
@pytest.mark.parametrize("count", [2, 3])
def test_views_of_two_or_three_features_converge(count, descriptors):
    outcomes = []
    for seed in range(20):
        stage = Stage([BOX], seed)
        for view in range(8):
            found = stage.show([HOME], side(45 * view), max_features=count, descriptors=descriptors)
        assert len(found) <= 1
        outcomes += [stage.outcome(estimate, HOME) for estimate in found]
    assert sum(o.right and o.covered for o in outcomes) >= 18
    assert np.median([o.millimetres for o in outcomes]) < 5
    assert np.median([o.degrees for o in outcomes]) < 1.5


def test_a_second_view_decides_the_tilt_of_a_small_face():
    for seed in range(10):
        stage = Stage([LABEL], seed)
        stage.show([np.eye(4)], viewpoint(0.22, 0.05, 0.9))
        (found,) = stage.show([np.eye(4)], viewpoint(-0.6, 0.4, 0.5))
        assert found.mixture.weights[0] > 0.95
        assert stage.outcome(found, np.eye(4)).right


@pytest.mark.parametrize("descriptors", [False, True])
def test_repeated_print_stays_ambiguous_until_a_view_decides_and_then_stays_decided(descriptors):
    stage, at = Stage([REPEATED]), np.eye(4)
    for azimuth in [0.0] * 30 + [np.pi]:
        (found,) = stage.show([at], viewpoint(azimuth, 0, 0.7), descriptors=descriptors)
        assert found.mixture.weights[0] < 0.8
    assert abs(found.grasp.look_from[0]) < 0.8
    for azimuth in (1.2, 0.0):
        (found,) = stage.show([at], viewpoint(azimuth, 0, 0.7), descriptors=descriptors)
        assert found.grasp.feasible
        assert stage.outcome(found, at).right


def test_a_declared_symmetry_keeps_the_grasp_that_it_does_not_affect():
    half_turn = Symmetries(discrete=[rigid((0, 0, np.pi))])
    for position, feasible in (((0, 0, 0.05), True), ((0, 0.05, 0), False)):
        item = with_model(REPEATED, symmetries=half_turn, grasps=(Grasp("top", position),))
        (found,) = Stage([item]).show([np.eye(4)], viewpoint(0, 0, 0.5))
        assert found.mixture.weights[0] < 0.8
        assert found.grasp.feasible == feasible


def test_copies_keep_their_ids_while_one_comes_and_goes():
    places = [rigid((0, 0, turn), (0, y, 0)) for turn, y in ((0, -0.2), (0, 0), (0.4, 0.2))]
    stage, ids = Stage([BOX]), {}
    for view in range(8):
        shown = places if view not in (3, 4) else places[1:]
        found = stage.show(shown, side(8 * view - 30, 0.9), wrong=0.3)
        assert len(found) == 3
        for estimate in found:
            place = round(estimate.mixture.means[0, 4] / 0.2) + 1
            assert ids.setdefault(place, estimate.id) == estimate.id
            assert stage.outcome(estimate, places[place]).right
            assert not (place == 0 and view in (3, 4) and estimate.grasp.feasible)
    assert len(set(ids.values())) == 3


@pytest.mark.parametrize("descriptors", [False, True])
@pytest.mark.parametrize("next_view", [80, 120])
@pytest.mark.parametrize(
    "move",
    [
        rigid(position=(0.03, 0, 0)),
        rigid(position=(0, 0.03, 0)),
        rigid(position=-0.03 * side(80)[:3, 2]),
        rigid((0, 0, 0.5)),
        rigid((0, 0, 2), (0.15, 0.1, 0)),
    ],
)
def test_a_moved_object_is_flagged_only_where_it_is_and_keeps_its_id(move, next_view, descriptors):
    stage, before = settled(descriptors=descriptors)
    for view in range(3):
        (found,) = stage.show([move @ HOME], side(next_view + 30 * view), descriptors=descriptors)
        outcome = stage.outcome(found, move @ HOME)
        assert outcome.covered
        assert outcome.grasp_holds or not found.grasp.feasible
        assert found.id == before.id
    assert found.grasp.feasible


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_move_that_is_only_glimpsed_lowers_the_old_flag(count):
    for seed in range(10):
        stage, _ = settled(seed)
        at = rigid(position=(0.04, 0, 0)) @ HOME
        for found in stage.show([at], side(80), max_features=count, background=50):
            assert stage.outcome(found, at).grasp_holds or not found.grasp.feasible


def test_a_move_that_another_camera_shows_first_lowers_the_old_flag():
    stage, before = settled()
    at = rigid(position=(0.15, 0, 0)) @ HOME
    flagged = [e for e in stage.show([at], side(200), name="new") if e.grasp.feasible]
    assert all(stage.outcome(found, at).grasp_holds for found in flagged)
    (found,) = stage.show([at], side(80))
    assert found.id == before.id


def test_two_cameras_never_put_one_copy_inside_another():
    stage = Stage([BOX])
    for _ in range(3):
        stage.show([HOME], side(0), name="left")
        found = stage.show([HOME @ rigid((1.8, 0, 0), (0, 0, 0.08))], side(40), name="right")
        assert len(found) == 1


def test_two_cameras_that_each_see_one_copy_keep_both():
    stage, places = Stage([BOX]), {"left": HOME, "right": rigid(position=(0.15, 0, 0)) @ HOME}
    for name in ["left", "right"] * 4:
        found = stage.show([places[name]], side(0 if name == "left" else 90, 0.5), name=name)
    assert sorted(estimate.id for estimate in found if estimate.grasp.feasible) == [1, 2]


def test_a_glimpse_that_agrees_keeps_the_belief():
    stage, before = settled()
    (found,) = stage.show([HOME], side(80), max_features=3)
    assert found.grasp.feasible
    assert spread(found) < 1.1 * spread(before)


def test_a_slowly_moving_object_is_followed_with_enough_process_noise():
    stage, ids, covered = Stage([BOX], position_drift=0.015), set(), []
    for frame in range(90):
        at = rigid(position=(0.02 * frame / 30, 0, 0)) @ HOME
        (found,) = stage.show([at], side(frame), after=1 / 30)
        ids.add(found.id)
        covered.append(stage.outcome(found, at).covered)
    assert len(ids) == 1
    assert np.mean(covered) > 0.95


def test_process_noise_widens_an_unseen_object():
    stage = Stage([BOX], position_drift=0.01)
    (found,) = stage.show([HOME], side(0))
    (later,) = stage.estimator.estimates(stage.stamp + 4)
    assert spread(later) ** 2 - spread(found) ** 2 == pytest.approx(3 * 4 * 0.01**2, rel=0.01)


def test_an_unseen_object_loses_its_flag_and_then_is_forgotten():
    stage, _ = settled()
    assert stage.feed(BLANK, side(80), after=0.9)[0].grasp.feasible
    (stale,) = stage.feed(BLANK, side(80), after=0.2)
    assert (stale.grasp.feasible, stale.grasp.reason) == (False, "stale")
    assert stage.feed(BLANK, side(80), after=9) == []


def test_an_object_that_is_gone_from_plain_sight_loses_its_flag_at_once():
    stage, _ = settled()
    (found,) = stage.show([], side(80), background=200)
    assert (found.grasp.feasible, found.grasp.reason) == (False, "missing")
    assert len(stage.estimator.attention()) == 0


def test_a_camera_that_cannot_see_the_object_does_not_make_the_flag_chatter():
    stage, _ = settled()
    for _ in range(5):
        assert stage.show([], side(200), name="blocked", background=200)[0].grasp.feasible
        assert stage.show([HOME], side(80))[0].grasp.feasible


def test_a_flag_on_the_edge_does_not_chatter():
    def flags(tolerance):
        grasp = Grasp("edge", (0, 0, 0), tolerance=[tolerance] * 3 + [np.inf] * 3)
        stage = Stage([with_model(BOX, grasps=(grasp,))])
        frames = (stage.show([HOME], side(30), after=1 / 30, max_features=12) for _ in range(90))
        return [found.grasp for (found,) in frames]

    runs = [flags(tolerance) for tolerance in np.arange(0.011, 0.018, 0.001)]
    crossings = [np.count_nonzero(np.diff([g.probability >= 0.95 for g in run])) for run in runs]
    assert max(crossings) > 10
    assert max(np.count_nonzero(np.diff([g.feasible for g in run])) for run in runs) <= 4
    assert all(g.probability >= 0.95 for run in runs for g in run if g.feasible)


def test_a_late_or_repeated_image_is_not_counted():
    stage, before = settled()
    for after, camera in ((0.0, side(80)), (-0.15, side(200))):
        (found,) = stage.show([HOME], camera, after=after)
        np.testing.assert_array_equal(found.mixture.covariances, before.mixture.covariances)
    assert stage.estimator.ignored_images == 2


def test_late_news_from_another_camera_does_not_bring_a_moved_object_back():
    stage, before = settled()
    at = rigid(position=(0.15, 0, 0)) @ HOME
    stage.show([at], side(80), after=0.2)
    (found,) = stage.show([HOME], side(200), after=-0.1, name="slow")
    assert found.id == before.id
    assert stage.outcome(found, at).right


def test_a_fixed_frame_far_from_its_origin_costs_no_accuracy():
    stage, far = Stage([BOX]), rigid(position=(4e5, 5e6, 100))
    near = Stage([BOX]).estimator
    for stamp, camera in enumerate(map(side, (0, 40, 80))):
        features = stage.see([HOME], camera)
        (there,) = stage.estimator.update(features, 1.8e9 + stamp, far @ camera)
        (here,) = near.update(features, stamp, camera)
    np.testing.assert_allclose(there.grasp.position - far[:3, 3], here.grasp.position, atol=1e-6)


def test_attention_frames_the_object():
    stage, _ = settled()
    ((x, y, width, height),) = stage.estimator.attention()
    pixels = stage.see([HOME], side(80)).pixels
    assert (pixels > [x, y]).all() and (pixels < [x + width, y + height]).all()
    assert width * height < 0.3 * VGA.width * VGA.height


@pytest.mark.parametrize("count", [None, 12])
def test_an_object_is_followed_in_a_crowded_region_as_well_as_in_a_whole_frame(count):
    whole, cropped = settled(descriptors=True)[0], settled(descriptors=True)[0]
    for at in (HOME, rigid(position=(0.04, 0, 0)) @ HOME):
        features = whole.see([at], side(80), descriptors=True, max_features=count, background=900)
        (expected,) = whole.feed(features, side(80))
        (found,) = cropped.feed(replace(features, searched=[[0, 0, 640, 480]]), side(80))
        np.testing.assert_allclose(found.grasp.position, expected.grasp.position, atol=5e-4)
        assert found.existence >= expected.existence


def test_an_object_that_only_whole_frames_show_is_sought_in_them_and_keeps_its_flag():
    stage, _ = settled()
    flags = []
    for _ in range(10):
        regions = stage.estimator.attention()
        features = replace(BLANK, searched=regions) if len(regions) else stage.see([HOME], side(80))
        flags += [found.grasp.feasible for found in stage.feed(features, side(80))]
    assert flags == [False] + [True] * 9


def test_reset_forgets_one_object_or_all():
    stage = Stage([BOX])
    first, second = stage.show([rigid(position=(0, y, 0)) for y in (-0.15, 0.15)], side(0))
    assert stage.estimator.reset("tin") == 0
    assert stage.estimator.reset("box", first.id) == 1
    assert [found.id for found in stage.estimator.estimates(stage.stamp)] == [second.id]
    assert stage.estimator.reset() == 1


def test_new_models_keep_the_beliefs_about_unchanged_ones():
    stage, before = settled()
    stage.estimator.set_models([LABEL.model, BOX.model])
    assert [found.id for found in stage.estimator.estimates(stage.stamp)] == [before.id]
    stage.estimator.set_models([replace(BOX.model, positions=BOX.model.positions * 0.9)])
    assert stage.estimator.estimates(stage.stamp) == []


@pytest.mark.parametrize(
    ("stamp", "camera", "cause"),
    [
        (np.nan, np.eye(4), "stamp"),
        (9, np.full((4, 4), np.nan), "pose"),
        (9, 2 * np.eye(4), "rotation"),
    ],
)
def test_a_bad_stamp_or_camera_pose_is_named_and_costs_no_belief(stamp, camera, cause):
    stage, before = settled()
    with pytest.raises(InputError, match=cause):
        stage.estimator.update(BLANK, stamp, camera)
    assert stage.estimator.estimates(stage.stamp)[0].id == before.id
