"""A model's creases, and its depth as a sensor would blur it."""

import numpy as np
import pytest
import trimesh
from scipy.ndimage import gaussian_filter
from scipy.spatial.transform import Rotation

from mopg_ros.estimator import EstimatorSettings
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.detection import ImageSearch
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.modalities import Layer, Lens
from mopg_ros.estimator.modalities._creases import creases_of
from mopg_ros.estimator.modalities._smear import smear_of
from mopg_ros.estimator.modalities._visibility import DepthBuffer
from mopg_ros.geometry.sphere import even_directions
from test.tabletop import features_of, pack, pack_model

HALF = np.array([0.05, 0.03, 0.02])


@pytest.mark.parametrize("seed", range(3))
def test_a_boxs_creases_lie_along_all_its_edges(seed):
    box, turn = trimesh.creation.box(2 * HALF), Rotation.random(random_state=seed)
    points, faces = trimesh.sample.sample_surface(box, 30_000, seed=seed)
    found = creases_of(turn.apply(points), turn.apply(np.array(box.face_normals)[faces]), 0.004)
    places, tangents = turn.inv().apply(found[:, :3]), turn.inv().apply(found[:, 6:])
    along = np.abs(tangents).argmax(axis=1)
    assert np.abs(tangents).max(axis=1).min() > 0.98
    gaps = np.abs(np.abs(places) - HALF) * (np.arange(3) != along[:, None])
    assert gaps.max() < 0.0005
    signs = np.sign(places) * (np.arange(3) != along[:, None])
    assert len(np.unique(signs + 0.0, axis=0)) == 12


def test_a_ball_has_none():
    normals = even_directions(20_000)
    assert not len(creases_of(0.04 * normals, normals, 0.004))


def test_a_low_step_is_smeared_as_a_gaussian_blur_would():
    focal, blur, plate = 500.0, 4.0, np.zeros((80, 80), bool)
    plate[20:60, 20:60] = True
    sharp = np.where(plate, 0.485, 0.5)
    blurred, lens = gaussian_filter(sharp, blur).astype(np.float32), Lens(focal, focal, -0.5, -0.5)
    layer = Layer(np.zeros((80, 80, 3), np.uint8), lens, blurred, lens)
    buffer = DepthBuffer(np.where(plate, sharp, np.inf), 0.0, 0.0, 1 / focal)
    misses = (sharp + smear_of(buffer, layer, blur / focal) - blurred)[plate]
    unsmeared = (sharp - blurred)[plate]
    assert np.sqrt(np.mean(misses**2)) < np.sqrt(np.mean(unsmeared**2)) / 3
    assert not smear_of(buffer, layer, 0.0).any()


def test_a_sensor_that_blurs_less_than_was_measured_does_not_pass_for_a_wavy_surface():
    image = ImageSearch(features_of([pack()]), Catalog([pack_model()]), EstimatorSettings(), 1)

    def tilt_sigma(edge_width):
        sensor = DepthModel(noise=0.003, edge_width=edge_width)
        found, *_ = Perception(image, EstimatorSettings(), True, depth_model=sensor).whole_frame()
        return np.sqrt(found.mixture.pose_covariances()[2][0].diagonal()[3:].max())

    assert tilt_sigma(0.012) < 1.5 * tilt_sigma(0.0)
