"""Rendered video of the carton, from robots and in worlds that break the declared errors."""

import copy
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.undeclared import Figures, play
from benchmarks.scoring import heaviest_pose
from mopg_ros.estimator import Estimator, EstimatorSettings
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import FOCAL, OFFSET
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.render import render
from test.runs import Run, World
from test.simulation import VGA, rigid

CROOKED = World(2, 0.012, late=0.12, focal=0.04)


@pytest.fixture
def watch(carton, carton_model):
    def run(world, seed=1, **settings):
        estimator = Estimator([carton_model], EstimatorSettings(**settings))
        video = Run(carton, world, seed)
        figures = Figures.of([play(video, estimator)])
        return figures, estimator.estimates(video.stamps[-1])[0], estimator.camera_checks()[0]

    return run


def test_a_crooked_robot_is_found_out_and_mended(watch):
    figures, _, check = watch(CROOKED)
    assert figures.wrong == 0 and figures.region > 0.9
    assert figures.last_flags >= 0.8 and figures.last_mm < 4
    assert check.doubt == 1
    assert check.errors.mean[OFFSET] == pytest.approx(0.12, abs=0.005)
    assert check.errors.mean[FOCAL] == pytest.approx(0.04, abs=0.015)
    assert re.search(r"mount is off by (1.9|2.0|2.1) degrees .* 1[12]\d ms late", check.problem), (
        check.problem
    )


def test_without_self_calibration_nothing_is_learnt(watch):
    figures, _, check = watch(replace(CROOKED, seconds=2), self_calibration=False)
    assert check.doubt == 0 and not check.errors.mean.any() and figures.last_mm > 10


@pytest.mark.parametrize("sag", [0, 1])
def test_a_sound_robot_keeps_its_flag(watch, sag):
    figures, found, check = watch(World(sag=sag, seconds=3))
    assert figures.flags == figures.images and figures.wrong == 0 and figures.region == 1
    assert check.problem == "" and not found.velocity.any()


def test_a_mount_too_wrong_to_mend_drops_the_flag(watch):
    figures, found, check = watch(World(15, 0.08, seconds=2.5))
    assert figures.last_flags == 0 and found.grasp.reason == "calibration"
    assert "too wrong to mend" in check.problem and "mopg calibrate" in found.grasp.detail


def test_drifting_odometry_is_no_fault_of_the_camera(watch):
    figures, _, check = watch(World(odometry=0.03))
    assert figures.wrong == 0 and figures.last_mm < 6 and check.doubt < 0.5


def test_a_pack_of_another_size_is_named_by_parallax(watch):
    figures, found, check = watch(World(size=1.2, seconds=2.5))
    assert figures.flags == 0 and check.doubt < 0.5
    assert found.impostor in [f"looks like carton, but {n}% larger" for n in (19, 20, 21)]
    assert (found.grasp.reason, found.grasp.detail) == ("unconfirmed", found.impostor)


def test_a_poster_is_named_by_parallax(watch):
    figures, found, _ = watch(World(poster=True, seconds=2.5))
    assert figures.flags == 0 and "flat picture" in found.impostor


@pytest.fixture(scope="module")
def unmasked(carton, carton_model):
    estimator, video = Estimator([carton_model]), Run(carton, World(poster=True, seconds=2.5), 1)
    play(video, estimator)
    return estimator, video.camera(video.stamps[-1]), video.stamps[-1]


@pytest.mark.parametrize(
    ("aside", "delay", "is_poster"), [(0, 0.1, True), (0.3, 0.1, False), (0, 0.3, False)]
)
def test_a_poster_that_seems_to_leap_along_the_line_of_sight_is_still_one(
    carton, unmasked, aside, delay, is_poster
):
    estimator, camera, stamp = copy.deepcopy(unmasked)
    pose = np.linalg.solve(camera, heaviest_pose(estimator.estimates(stamp)[0].mixture))
    # From so near, too little of its old place is in view for it to go missing.
    step = 0.85 * transformed(pose, carton.bounds.mean(axis=0)) + [aside, 0, 0]
    features = Detector().detect(render([(carton, pose)], VGA)[0][..., 1], VGA)
    found = estimator.update(features, stamp + delay, camera @ rigid(position=step))
    (seen,) = [each for each in found if each.last_seen > stamp]
    assert ("flat picture" in seen.impostor) == is_poster
    assert (seen.existence > 0.9) != is_poster


@pytest.mark.parametrize(
    ("world", "phrase"),
    [(World(size=0.85), "smaller"), (World(poster=True), "flat"), (World(), "")],
)
def test_depth_tells_in_the_first_image(carton, carton_model, world, phrase):
    video = Run(carton, replace(world, depth=True), 1)
    _, (found, *_) = next(video.follow(Estimator([carton_model])))
    assert phrase in found.impostor and found.grasp.feasible == (not phrase)


@pytest.mark.parametrize("sweep", [0, 0.7])
@pytest.mark.parametrize("world", [World(belt=0.08, seconds=2), World(turntable=0.5, seconds=2)])
def test_a_moving_object_is_grasped_only_by_intercepting_it(watch, world, sweep):
    figures, found, _ = watch(replace(world, sweep=sweep))
    assert figures.flags == 0 and found.grasp.reason == "moving" and found.id == 1
    assert found.grasp.stamp == pytest.approx(1.9)
    figures, found, _ = watch(replace(world, sweep=sweep), intercept=True)
    assert figures.flags >= 0.7 * figures.images and figures.wrong == 0
    assert found.grasp.stamp == pytest.approx(2.4)
    speed = world.belt or 0.1 * world.turntable
    assert np.linalg.norm(found.velocity[:3]) == pytest.approx(speed, abs=0.005)
    assert found.velocity[3:] == pytest.approx([0, 0, world.turntable], abs=0.03)
