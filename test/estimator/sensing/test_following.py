"""At camera rate an object in plain view is held without a search. That must hide no surprise."""

from dataclasses import replace

import numpy as np
import pytest

from test.estimator.stage import HOME, Stage, side
from test.simulated_objects import box, impostor
from test.simulation import VGA, Conditions, rigid

BOX = box(np.random.default_rng(0), spots=1500)
CAMERA, VIDEO = side(30), Conditions(descriptors=True, background=200)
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


@BETWEEN_SWEEPS_OR_NOT
def test_a_copy_that_appears_beside_a_held_object_is_found_at_once(sweep):
    stage, _ = following()
    beside = rigid(position=(-0.1, 0.19, 0)) @ HOME
    found = sorted(next_frame(stage, [(BOX, HOME), (BOX, beside)], sweep), key=lambda e: e.id)
    assert [stage.outcome(*pair).right for pair in zip(found, (HOME, beside), strict=True)] == [
        True,
        True,
    ]


@BETWEEN_SWEEPS_OR_NOT
def test_a_look_alike_in_a_held_objects_place_loses_the_flag(sweep):
    stage, _ = following()
    other = impostor(np.random.default_rng(1), BOX)
    assert not any(found.grasp.feasible for found in next_frame(stage, [(other, HOME)], sweep))


def lookups_in_a_second(stage, scene):
    """How many keypoints each of 30 whole, cluttered frames has looked up, and the results."""
    counts, match = [], stage.estimator._catalog.match

    def counted(roots, rows, threads):
        counts.append(len(rows))
        return match(roots, rows, threads)

    stage.estimator._catalog.match = counted
    features = stage.simulator.see(scene, CAMERA, replace(VIDEO, background=3000))
    return counts, [stage.feed(features, CAMERA, after=1 / 30) for _ in range(30)]


def test_whole_frames_at_camera_rate_are_searched_in_full_every_quarter_second():
    counts, results = lookups_in_a_second(following()[0], [(BOX, HOME)])
    assert np.flatnonzero(np.array(counts) > 2000).tolist() == [7, 15, 23]
    assert np.median(counts) < 600
    assert all(found.grasp.feasible for (found,) in results)


def test_a_copy_in_clutter_is_found_at_once_between_full_searches():
    beside = rigid(position=(-0.1, 0.19, 0)) @ HOME
    counts, results = lookups_in_a_second(following()[0], [(BOX, HOME), (BOX, beside)])
    assert counts[0] < 600
    assert len(results[0]) == 2


def test_every_whole_frame_is_searched_in_full_while_an_object_is_lost():
    counts, _ = lookups_in_a_second(following()[0], [])
    assert counts == [3000] * 30
