import numpy as np
import pytest

from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.modalities import Canvas
from mopg_ros.estimator.recognition import ground_in
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Picture

CAMERA = Camera.centred(300, 320, 240)
FLOOR, RADIUS = 0.6, 0.05


def ground_of(depth):
    noisy = depth + np.random.default_rng(0).normal(0, 0.0005, depth.shape)
    picture = Picture((0, 0, 320, 240), np.zeros((240, 320), np.uint8), noisy)
    return ground_in(Canvas(picture, CAMERA, DepthModel()), 0.0015, RADIUS)


def test_a_slanted_floor_is_found_to_a_millimetre():
    normal = np.array([0.2, -0.3, -1.0]) / np.linalg.norm([0.2, -0.3, -1.0])
    rays = np.dstack(
        [CAMERA.normalize(np.dstack(np.indices((240, 320))[::-1])), np.ones((240, 320))]
    )
    ground = ground_of(-FLOOR / (rays @ normal))
    assert ground.planes == pytest.approx(np.array([[*normal, FLOOR]]), abs=1e-3)
    assert (ground.labels == 1).mean() > 0.98


def test_the_tops_of_like_boxes_lie_in_a_plane_but_are_no_ground():
    depth = np.full((240, 320), FLOOR)
    tops = (np.arange(240)[:, None] % 60 > 15) & (np.arange(320) % 60 > 15)
    ground = ground_of(depth - 0.03 * tops)
    assert np.allclose(ground.planes[:, 3], FLOOR, atol=1e-3) and len(ground.planes)
    assert (ground.labels[tops] > 0).mean() < 0.02


def test_the_floor_within_a_ring_is_ground_but_a_thing_level_with_a_rim_is_not():
    depth = np.full((240, 320), FLOOR)
    depth[40:200, 40:200], depth[60:180, 60:180], depth[110:130, 110:130] = 0.7, 0.7, FLOOR
    depth[100:140, 240:280], depth[112:128, 252:268] = FLOOR - 0.02, FLOOR
    labels = ground_of(depth).labels
    assert labels[120, 260] == labels[10, 10] > 0 and labels[120, 120] == 0


def test_a_patch_is_ground_only_to_much_narrower_objects():
    ground = ground_of(np.full((240, 320), FLOOR))
    assert [len(ground.planes_for(radius)) for radius in (0.1, 0.4)] == [1, 0]
