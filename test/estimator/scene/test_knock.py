import cv2
import numpy as np
import pytest

from mopg_ros.estimator.scene._backdrop import Backdrop
from mopg_ros.estimator.scene._knock import has_moved
from mopg_ros.estimator.smoothing import FrameInfo, Trajectory
from mopg_ros.values import Picture
from test import phone
from test.simulation import VGA

FRAME = FrameInfo(0.0, "", VGA, ((0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0)), True, False, Trajectory())


def backdrop(table_shift, bin_shift, rng):
    """A printed bin on a table whose grain has no corners."""
    rows = np.arange(480)[:, None] - table_shift
    grey = np.tile(150 + 8 * np.sin(rows / 3) + 6 * np.sin(rows / 4.7), (1, 640))
    contents = cv2.cvtColor(phone.printed(np.random.default_rng(0), 300, 240), cv2.COLOR_RGB2GRAY)
    grey[120 + bin_shift : 360 + bin_shift, 170:470] = contents
    grey = (grey + rng.normal(0, 2, grey.shape)).clip(0, 255).astype(np.uint8)
    return Backdrop.of(FRAME, Picture(VGA.region, grey), 0.002, 0.05)


@pytest.mark.parametrize(("table_shift", "moved"), [(0, False), (8, True)])
def test_a_tables_grain_tells_a_pushed_bin_from_a_knocked_camera(table_shift, moved):
    rng = np.random.default_rng(1)
    assert has_moved(backdrop(0, 0, rng), backdrop(table_shift, 8, rng)) is moved
