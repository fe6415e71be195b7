"""At camera rate an object in plain view is held without a search. That must hide no surprise."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from mopg_ros.estimator import Estimator
from test.estimator.stage import HOME, Stage, side
from test.simulated_objects import box, impostor
from test.simulation import VGA, Conditions, rigid

BOX = box(np.random.default_rng(0), spots=1500)
CAMERA, VIDEO = side(30), Conditions(descriptors=True, background=200)
CLUTTERED, BESIDE = replace(VIDEO, background=3000), rigid(position=(-0.1, 0.19, 0)) @ HOME
BETWEEN_SWEEPS_OR_NOT = pytest.mark.parametrize("sweep", [False, True])


def next_frame(stage, scene, sweep):
    features = stage.simulator.see(scene, CAMERA, VIDEO)
    searched = None if sweep else np.array([[0, 0, VGA.width, VGA.height]])
    return stage.feed(replace(features, searched=searched), CAMERA, after=1 / 30)


def following():
    stage = Stage([BOX])
    (first,) = next_frame(stage, [(BOX, HOME)], sweep=True)
    assert first.grasp.feasible
    return stage, first


def test_a_held_object_needs_no_match_from_the_index_and_is_placed_as_well():
    stage, first = following()
    match = stage.estimator._catalog.match
    stage.estimator._catalog.match = lambda roots, rows, threads: match(roots, rows[:0], threads)
    (held,) = next_frame(stage, [(BOX, HOME)], sweep=False)
    assert held.grasp.feasible
    assert held.last_seen > first.last_seen
    errors = [stage.outcome(found, HOME).millimetres for found in (first, held)]
    assert errors[1] == pytest.approx(errors[0], abs=0.5)


@BETWEEN_SWEEPS_OR_NOT
@pytest.mark.parametrize("metres", [0.002, 0.005, 0.01, 0.03])
@pytest.mark.parametrize("axis", range(3))
def test_a_held_object_that_is_pushed_is_found_where_it_went(axis, metres, sweep):
    stage, first = following()
    there = rigid(position=metres * np.eye(3)[axis]) @ HOME
    (found,) = next_frame(stage, [(BOX, there)], sweep)
    assert found.id == first.id
    assert stage.outcome(found, there).covered


@pytest.mark.parametrize(("sweep", "images"), [(False, 1), (True, 6)])
def test_a_copy_beside_a_held_object_is_found_at_once_or_by_the_search_beside(sweep, images):
    stage, _ = following()
    for _ in range(images):
        found = sorted(next_frame(stage, [(BOX, HOME), (BOX, BESIDE)], sweep), key=lambda e: e.id)
    assert all(stage.outcome(*pair).right for pair in zip(found, (HOME, BESIDE), strict=True))


@BETWEEN_SWEEPS_OR_NOT
def test_a_look_alike_in_a_held_objects_place_loses_the_flag(sweep):
    stage, first = following()
    objects = next_frame(stage, [(impostor(np.random.default_rng(1), BOX), HOME)], sweep)
    assert first.id in [found.id for found in objects]
    assert not any(found.grasp.feasible for found in objects)


def lookups_in(frames, stage, scene, period=1 / 30):
    """How many keypoints each of so many whole, cluttered frames has looked up, and the results."""
    counts, results, match = [], [], stage.estimator._catalog.match

    def counted(roots, rows, threads):
        counts[-1] += len(rows)
        return match(roots, rows, threads)

    stage.estimator._catalog.match = counted
    features = stage.simulator.see(scene, CAMERA, CLUTTERED)
    for _ in range(frames):
        counts.append(0)
        results.append(stage.feed(features, CAMERA, after=period))
    return counts, results


def test_slow_whole_frames_are_each_searched_in_full():
    counts, results = lookups_in(3, following()[0], [(BOX, HOME)], period=0.1)
    assert min(counts) > 2900 and all(found.grasp.feasible for (found,) in results)


def lookups_by_thread(stage):
    """Counts of keypoints that are looked up from now on: by this thread, and by any other."""
    own, beside, match = [], [], stage.estimator._catalog.match

    def counted(roots, rows, threads):
        (own if threading.current_thread() is threading.main_thread() else beside).append(len(rows))
        return match(roots, rows, threads)

    stage.estimator._catalog.match = counted
    return own, beside


def test_at_camera_rate_the_full_search_runs_beside_the_following():
    own, beside = lookups_by_thread(stage := following()[0])
    features = stage.simulator.see([(BOX, HOME)], CAMERA, CLUTTERED)
    assert all(stage.feed(features, CAMERA, after=1 / 30)[0].grasp.feasible for _ in range(30))
    stage.estimator.catch_up()
    assert not own and len(beside) == 3 and min(beside) > 2900


def test_a_live_estimator_never_waits_for_a_search_and_takes_its_news_when_it_ends():
    stage, _ = following()
    stage.estimator.live, match, may_end = True, stage.estimator._catalog.match, threading.Event()

    def slow(*given):
        assert threading.current_thread() is threading.main_thread() or may_end.wait(60)
        return match(*given)

    stage.estimator._catalog.match = slow
    for _ in range(8):
        next_frame(stage, [(BOX, HOME)], sweep=False)
    sweep_with_a_faint_copy(stage)
    near = replace(stage.simulator.see([(BOX, HOME)], CAMERA, VIDEO), searched=[[0, 0, 9, 9]])
    pose, stamps = stage.simulator.reported(CAMERA), stage.stamp + np.arange(1, 13) / 30
    assert [len(stage.estimator.update(near, stamp, pose)) for stamp in stamps[:-1]] == [1] * 11
    may_end.set()
    stage.estimator.catch_up()
    assert len(stage.estimator.update(near, stamps[-1], pose)) == 2


@pytest.mark.parametrize("hurried", [True, False])
def test_images_that_a_busy_node_skips_do_not_make_the_next_ones_dearer(hurried):
    own, _ = lookups_by_thread(stage := following()[0])
    stage.estimator.hurried = hurried
    features = stage.simulator.see([(BOX, HOME)], CAMERA, CLUTTERED)
    for _ in range(9):
        stage.feed(features, CAMERA, after=0.1)
    assert len(own) == (0 if hurried else 9)


def sweep_with_a_faint_copy(stage):
    held, faint = (
        stage.simulator.see([(BOX, at)], CAMERA, conditions)
        for at, conditions in ((HOME, CLUTTERED), (BESIDE, Conditions(12, descriptors=True)))
    )
    columns = ("pixels", "sizes", "angles", "descriptors")
    both = {name: np.concatenate([getattr(held, name), getattr(faint, name)]) for name in columns}
    stage.feed(replace(held, **both), CAMERA, after=1 / 30)


def after_a_sweep(meanwhile, period=1 / 30):
    """The objects after each frame, although only the sweep showed the faint one."""
    stage, _ = following()
    for _ in range(8):
        next_frame(stage, [(BOX, HOME)], sweep=False)
    sweep_with_a_faint_copy(stage)
    near = replace(stage.simulator.see([(BOX, HOME)], CAMERA, VIDEO), searched=[[0, 0, 9, 9]])
    results = []
    for _ in range(8):
        meanwhile(stage.estimator)
        stage.stamp += period
        results.append(stage.estimator.update(near, stage.stamp, stage.simulator.reported(CAMERA)))
    return stage, results


@pytest.mark.parametrize(("period", "waits"), [(1 / 30, 4), (0.25, 0)])
def test_a_search_beside_the_following_finds_a_faint_object_once_and_within_its_time(period, waits):
    stage, results = after_a_sweep(lambda _: None, period)
    assert [len(found) for found in results] == [1] * waits + [2] * (8 - waits)
    assert stage.outcome(results[waits][1], BESIDE).covered


def test_catching_up_between_images_changes_no_result():
    late, early = (after_a_sweep(work)[1] for work in (lambda _: None, Estimator.catch_up))
    np.testing.assert_array_equal(
        *(np.vstack([o.mixture.means for frame in run for o in frame]) for run in (late, early))
    )


def test_a_reset_also_forgets_a_search_that_is_under_way():
    _, results = after_a_sweep(lambda estimator: estimator.reset(object_id=2))
    assert [len(found) for found in results] == [1] * 8


def test_a_copy_in_clutter_that_comes_just_after_a_search_is_found_within_half_a_second():
    stage, _ = following()
    next_frame(stage, [(BOX, HOME)], sweep=True)
    assert len(lookups_in(15, stage, [(BOX, HOME), (BOX, BESIDE)])[1][-1]) == 2


def test_a_lost_object_is_sought_in_full_at_once_and_then_leaves_the_others_their_attention():
    stage, _ = following()
    for _ in range(8):
        next_frame(stage, [(BOX, HOME), (BOX, BESIDE)], sweep=True)
    own, _ = lookups_by_thread(stage)
    features, attended = stage.simulator.see([(BOX, HOME)], CAMERA, CLUTTERED), []
    for _ in range(30):
        stage.feed(features, CAMERA, after=1 / 30)
        attended.append(len(stage.estimator.attention()) > 0)
    assert len(own) == 1 and own[0] > 2900
    assert not attended[0] and all(attended[15:])
