"""When the slow search of a whole scene is due."""

from types import SimpleNamespace

import numpy as np

from mopg_ros.estimator._novelty import Novelty
from mopg_ros.values import Picture
from test.simulation import VGA


def searched(places, gap, models=3, flicker=False):
    """Which images are, of a stream that shows a square at each of these places in turn."""
    novelty, due = Novelty(), []
    for k, place in enumerate(places):
        colours = np.random.default_rng(k).integers(90, 100, (480, 640), np.uint8)
        colours[200:300, place : place + 100], colours[:40, :40] = 200, 255 * (flicker and k % 2)
        frame = SimpleNamespace(camera=VGA, stamp=k * gap, gap=gap, in_video=False)
        due += [k] * novelty.is_due(Picture((0, 0, 640, 480), colours), frame, models)
    return due


def test_a_still_scene_is_searched_once_even_with_a_screen_in_it():
    assert searched([0] * 8, 0.3) == searched([0] * 8, 0.3, flicker=True) == [0]


def test_a_changing_scene_is_searched_when_it_has_come_to_rest():
    assert searched([0, 100, 200, 300, 300, 300, 300], 0.3) == [0, 4]


def test_images_that_leave_time_for_it_are_searched_whenever_they_differ():
    assert searched([0, 100, 200, 200], 2.0) == [0, 1, 2]
    assert searched([0, 100, 200, 200], 2.0, models=9) == [0, 3]
