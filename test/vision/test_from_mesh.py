import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mopg_ros.vision.carton import artwork, carton_mesh
from mopg_ros.vision.from_mesh import model_from_mesh
from test.scenes import distance_to_box


def test_features_lie_on_the_surface(carton, carton_model):
    distances = distance_to_box(carton_model.positions, carton.bounds)
    assert np.median(distances) < 1e-5
    assert distances.max() < 1e-3


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("side", range(2))
def test_every_face_has_features_that_point_out_of_it(carton, carton_model, axis, side):
    on_it = np.abs(carton_model.positions[:, axis] - carton.bounds[side, axis]) < 1e-5
    towards_camera = Rotation.from_quat(carton_model.orientations[on_it]).apply([0, 0, 1])
    assert on_it.sum() > 200
    assert np.mean(towards_camera[:, axis] * (2 * side - 1) > 0.2) > 0.99


def test_print_that_stands_on_two_faces_is_not_distinct():
    rng = np.random.default_rng(1)
    twice, once = artwork((0.1, 0.1), rng), artwork((0.1, 0.1), rng)
    mesh = carton_mesh((0.1, 0.1, 0.1), {"front": twice, "back": twice, "top": once})
    model = model_from_mesh(mesh, "cube", views=60)
    on_top = model.positions[:, 2] > 0.0999
    assert model.distinct[on_top].mean() > 0.9
    assert model.distinct[~on_top].mean() < 0.5


def test_a_blank_object_gets_its_surface_and_no_features():
    model = model_from_mesh(carton_mesh((0.1, 0.1, 0.1), {}), "blank", views=6)
    assert len(model) == 0 and model.has_whole_surface
    assert np.ptp(model.surface.points, axis=0) == pytest.approx([0.1] * 3, abs=0.002)
