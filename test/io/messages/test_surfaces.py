from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from mopg_ros.io.messages.results import Result
from mopg_ros.io.messages.surfaces import surfaces_fields
from mopg_ros.values import Surface
from test.io.messages.test_markers import MODELS
from test.io.messages.test_results import STAMP, TURNS, found
from test.io.messages.wire import received


def shown(model, *objects):
    """Positions and 0xRRGGBB, read by the message's own description."""
    fields = surfaces_fields(Result(STAMP, "odom", None, objects), {"sea salt": model})
    cloud = received("sensor_msgs/PointCloud2", fields)
    rows = cloud.data.reshape(cloud.width, cloud.point_step)
    columns = {f.name: rows[:, f.offset : f.offset + 4].copy() for f in cloud.fields}
    positions = np.hstack([columns[axis].view("<f4") for axis in "xyz"])
    return positions, columns["rgb"].view("<u4").ravel() & 0xFFFFFF


def test_the_surface_stands_at_the_heaviest_pose_in_its_own_colours():
    points = np.eye(3) / 10
    colours = [[255, 0, 0, 255], [1, 2, 3, 255], [0, 0, 0, 0]]
    model = replace(MODELS["sea salt"], surface=Surface(points, np.eye(3), colours, 0.01))
    positions, rgb = shown(model, found(1), found(2, existence=0.3))
    assert_allclose(positions, TURNS[0].apply(points) + [0.1, 0.2, 0.3], atol=1e-6)
    assert rgb.tolist() == [0xFF0000, 0x010203, 0xBEBEBE]


def test_a_model_without_a_surface_shows_its_features_and_no_object_shows_nothing():
    model = MODELS["sea salt"]
    assert len(shown(model, found(1))[0]) == len(model) and not len(shown(model)[0])


def test_a_fine_surface_is_thinned():
    points = np.random.default_rng(0).random((50_000, 3)) / 10
    surface = Surface(points, points, np.zeros((len(points), 4)), 0.001)
    positions, _ = shown(replace(MODELS["sea salt"], surface=surface), found(1))
    assert len(np.unique(positions, axis=0)) == len(positions) == 12_000
