"""Whether depth that is absent or repeated still shows the present."""

import numpy as np
import pytest

from mopg_ros.estimator.cameras import DepthWatch
from mopg_ros.geometry.camera import Camera
from mopg_ros.vision.shrinking import picture_of

CAMERA = Camera.centred(600, 640, 480)
SCENE = np.random.default_rng(0).integers(60, 120, (480, 640, 3))
ROUGH = np.random.default_rng(1).uniform(0.6, 0.7, (480, 640))


class Stream:
    def __init__(self, most=1e6):
        self.watch, self.rng, self.stamp, self.most = (
            DepthWatch(),
            np.random.default_rng(2),
            0,
            most,
        )

    def noisy(self):
        return ROUGH + self.rng.normal(0, 0.001, ROUGH.shape)

    def show(self, depth, arm=False, region=CAMERA.region):
        """Returns whether the depth vouches for it."""
        rgb = np.uint8(SCENE + self.rng.normal(0, 3, SCENE.shape))
        rgb[20:50, :100] += np.uint8(90 * arm)
        self.stamp += 1
        self.watch.observe(
            picture_of(rgb, depth, np.array([region]), self.most), CAMERA, self.stamp, True
        )
        return not self.watch.is_outdated


def test_a_missed_depth_holds_until_the_colours_change():
    stream = Stream()
    assert not stream.show(None) and stream.show(stream.noisy())
    assert stream.show(None) and stream.watch.measured_at == 2
    assert not stream.show(None, arm=True) and stream.show(stream.noisy(), arm=True)


def test_what_came_while_it_was_missed_stays_unseen_until_the_depth_covers_that_place():
    stream = Stream()
    stream.show(stream.noisy())
    stream.show(None, arm=True)
    assert not stream.show(stream.noisy(), arm=True, region=(300, 200, 200, 200))
    assert stream.show(stream.noisy(), arm=True)


@pytest.mark.parametrize("most", [1e6, 30_000], ids=["whole pixels", "shrunk"])
def test_a_noisy_depth_that_repeats_is_frozen_although_the_crop_jitters(most):
    stream = Stream(most)
    for k in range(3):
        stream.show(depth := stream.noisy(), region=(101 + k, 90, 300, 251 - k))
        assert not stream.watch.is_frozen
    for k in range(3):
        stream.show(depth, region=(100 + k, 93 - k, 300 + k, 250))
        assert stream.watch.is_frozen and stream.watch.measured_at == 3


def test_a_simulator_without_noise_may_repeat_its_depth_but_not_past_an_arm():
    stream = Stream()
    assert all(stream.show(ROUGH) for _ in range(4)) and stream.watch.measured_at == 4
    assert not stream.show(ROUGH, arm=True) and stream.watch.is_frozen
