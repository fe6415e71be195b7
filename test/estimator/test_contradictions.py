"""Renders with depth of the carton, where something speaks against a flag, or only seems to."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.accuracy.contradictions import (
    CONTRADICTED,
    GENUINE,
    Cell,
    mirror,
    other_colour,
    play,
    true_pack,
)
from benchmarks.datasets import meshes_of, model_of
from mopg_ros.estimator import Estimator
from mopg_ros.io.meshes import load_mesh
from mopg_ros.values import Features, Picture
from mopg_ros.vision.from_mesh import model_from_mesh
from test.estimator.stage import HOME, Stage, side
from test.simulated_objects import box
from test.simulation import VGA

BOX = box(np.random.default_rng(0))


@pytest.fixture
def watch(carton, carton_model):
    return lambda scene: play(scene(Cell(carton, 0)), Estimator([carton_model]))


@pytest.mark.parametrize("name", GENUINE)
def test_the_true_pack_keeps_its_flags(watch, name):
    result = watch(GENUINE[name])
    assert (result.flags, result.wrong) == (result.images, 0)


@pytest.mark.parametrize(
    ("name", "flags", "reason", "words"),
    [
        ("another colour", 0, "unconfirmed", "looks like carton, but its colour differs"),
        ("other print on two fifths", 0, "unconfirmed", "part of its print differs"),
        ("beside a mirror", 6, "", ""),
        ("frozen camera, pack taken", 0, "stale", "repeats one image"),
        ("frozen camera, arm moving", 0, "stale", "repeats one image"),
        ("two cameras set apart", 1, "calibration", "'left' and 'right' disagree by"),
        ("taken at the image's edge", 0, "missing", "not found"),
    ],
)
def test_no_flag_is_wrong_and_the_cause_is_named(watch, name, flags, reason, words):
    result = watch(CONTRADICTED[name])
    assert (result.flags, result.wrong) == (flags, 0)
    assert any(e.grasp.reason == reason and words in e.grasp.detail for e in result.last)


def test_a_pack_that_is_swapped_in_its_place_is_judged_afresh(watch):
    def swapped(cell):
        for scene in (other_colour, true_pack, other_colour):
            yield from scene(cell)
            yield from cell.shots(cell.drawn([], cell.eye()), cell.eye(), [], 3)

    assert watch(swapped)[1:3] == (6, 0)


def test_a_driver_that_sends_each_image_twice_is_frozen_only_once():
    stage, flags = Stage([BOX]), []
    for step in range(12):
        features = stage.see([HOME], side(0))
        for _ in range(1 + (step > 3)):
            flags += [e.grasp.feasible for e in stage.feed(features, side(0), after=1 / 30)]
    assert flags.count(False) == 1 and all(flags[-10:])


def test_a_frozen_camera_that_comes_back_gets_its_flag_again():
    stage = Stage([BOX])
    for _ in range(4):
        stage.feed(features := stage.see([HOME], side(0)), side(0))
    for _ in range(5):
        assert stage.feed(replace(features), side(0))[0].grasp.reason == "stale"
    assert "restart its driver" in stage.estimator.camera_checks()[0].problem
    assert stage.show([HOME], side(0))[0].grasp.feasible
    assert stage.estimator.camera_checks()[0].problem == ""


def test_a_frozen_camera_is_noticed_although_the_followed_region_jitters(carton_model):
    rng, estimator = np.random.default_rng(0), Estimator([carton_model])
    scene = rng.integers(20, 200, (480, 640, 3))
    images = [np.uint8(scene + rng.integers(0, 4, scene.shape)) for _ in range(4)]
    for k, image in enumerate(images + images[-1:] * 3):
        picture = Picture((100 + k, 100, 200, 150 - k), image[100 : 250 - k, 100 + k : 300 + k])
        estimator.update(Features.of_picture(VGA, picture), k / 10, np.eye(4))
    assert "restart its driver" in estimator.camera_checks()[0].problem


def test_a_reflection_that_only_its_shape_shows_gets_no_flag(data):
    mesh, estimator = load_mesh(meshes_of("hope")[11], "mm"), Estimator([model_of("hope", 11)])
    assert play(mirror(Cell(mesh, 3008)), estimator)[1:3] == (6, 0)


def test_another_specimen_of_a_mottled_colour_is_no_impostor(carton):
    textures = len(carton.textures)

    def mottled(seed):
        spots = np.random.default_rng(seed).normal((200, 60, 30), (10, 9, 7), (6, 6, 3))
        return replace(carton, textures=(cv2.resize(np.uint8(spots), (200, 200)),) * textures)

    estimator = Estimator([model_from_mesh(mottled(0), "fruit", views=12)])
    found = play(true_pack(Cell(mottled(1), 0)), estimator).last[0]
    assert found.reported and not found.impostor


def test_misses_in_plain_sight_lower_existence():
    stage = Stage([BOX])
    stage.show([HOME], side(0))
    existences = []
    for _ in range(30):
        stage.show([], side(0), after=0.3, background=200)
        existences.append(stage.estimator.estimates(stage.stamp)[0].existence)
    assert existences[0] < 0.8 and (np.diff(existences) < 0).all() and existences[-1] < 0.5


def test_an_object_that_is_seen_in_every_other_image_settles():
    stage = Stage([BOX])
    grasps = [stage.show([HOME][: 1 - k % 2], side(0), background=200)[0].grasp for k in range(20)]
    assert sum(grasp.feasible for grasp in grasps) == 2 and grasps[-2].reason == "settling"


def test_asking_for_the_estimates_changes_no_flag():
    flags = []
    for is_asked in (False, True):
        stage = Stage([BOX])
        for step in range(12):
            (found,) = stage.show([HOME][: step not in (2, 6)], side(0), background=200)
            flags.append(found.grasp.reason)
            if is_asked:
                stage.estimator.estimates(stage.stamp + 5)
    assert flags[:12] == flags[12:]
