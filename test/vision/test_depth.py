import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.vision.depth import depths_at
from test.scenes import CAMERA

MIDDLE = np.array([[300.0, 200.0]])


@pytest.fixture
def slope():
    return np.tile(0.5 + 0.001 * np.arange(640), (480, 1))


@pytest.mark.parametrize("hole", [0, np.nan, np.inf])
def test_a_hole_on_a_slope_does_not_shift_the_depth(slope, hole):
    slope[198:203, 298:300] = hole
    slope[200, 298] = 0.798
    assert depths_at(slope, MIDDLE, CAMERA) == pytest.approx(0.8)


def test_there_is_no_depth_at_an_edge_or_in_a_large_hole(slope):
    slope[:, 301:] += 0.2
    slope[:50] = 0
    assert np.isnan(depths_at(slope, np.array([[300.0, 200], [100, 20]]), CAMERA)).all()


def test_a_smaller_depth_image_is_read_at_the_same_spot(slope):
    assert depths_at(slope[::2, ::2], MIDDLE, CAMERA) == pytest.approx(0.8, abs=0.001)


def test_no_keypoints_have_no_depths(slope):
    assert depths_at(slope, np.zeros((0, 2)), CAMERA).shape == (0,)


@pytest.mark.parametrize(("shape", "cause"), [((480, 848), "registered"), ((480, 640, 3), "one")])
def test_a_depth_image_of_another_shape_is_refused(shape, cause):
    with pytest.raises(InputError, match=cause):
        depths_at(np.ones(shape), MIDDLE, CAMERA)
