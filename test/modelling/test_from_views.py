import contextlib

import cv2
import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.modelling.from_views import Photo, model_from_views
from mopg_ros.vision.carton import artwork, carton_mesh
from mopg_ros.vision.render import render
from test.scenes import CAMERA, distance_to_box, orbit
from test.simulation import rigid

PIXEL = 0.5 / CAMERA.focal


@pytest.fixture(scope="module")
def poses(carton):
    return orbit(carton, np.arange(-15, 76, 15))


@pytest.fixture(scope="module")
def photos(carton, poses):
    """The carton on a table whose cloth is as richly printed as itself."""
    cloth = artwork((0.25, 0.25), np.random.default_rng(5))
    table, under = carton_mesh((0.5, 0.5, 0.001), {"top": cloth}), rigid([0] * 3, [0, 0, -0.001])
    images = [render([(carton, pose), (table, pose @ under)], CAMERA)[0] for pose in poses]
    return [Photo(CAMERA, cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)) for image in images]


def assert_is_the_carton(model, carton):
    distances = distance_to_box(model.positions, carton.bounds)
    assert len(model) > 1000
    assert np.median(distances) < PIXEL / 2
    assert np.mean(distances > 5 * PIXEL) < 0.02
    np.testing.assert_allclose(model.bounds, carton.bounds, atol=0.012)
    assert 0.2 < np.median(distances / model.position_sigmas) < 2


def test_the_table_is_left_out_without_masks(carton, poses, photos, caplog):
    assert_is_the_carton(model_from_views(poses, photos.__getitem__, "carton").model, carton)
    assert "the poses fit" not in caplog.text


def test_views_from_one_side_give_points_and_say_what_to_photograph(poses, photos):
    said = []
    built = model_from_views(poses[:4], photos.__getitem__, "carton", report=said.append)
    assert built.mesh is None and not built.model.has_whole_surface
    assert "go all round it" in said[0]


def test_masks_leave_the_table_out(carton, poses, photos):
    def masked(view):
        return photos[view]._replace(mask=render([(carton, poses[view])], CAMERA)[1] > 0)

    assert_is_the_carton(model_from_views(poses, masked, "carton").model, carton)


def test_bounds_choose_the_object(poses, photos):
    lid = np.array([[-0.09, -0.04, 0.15], [0.09, 0.04, 0.22]])
    model = model_from_views(poses, photos.__getitem__, "lid", lid).model
    assert np.array_equal(model.bounds, lid)
    assert model.positions[:, 2].min() >= 0.15


def test_poses_as_rough_as_a_robots_still_give_a_model(carton, poses, photos):
    rng = np.random.default_rng(0)
    rough = [rigid(rng.normal(0, 0.002, 3), rng.normal(0, 0.001, 3)) @ pose for pose in poses]
    model = model_from_views(np.array(rough), photos.__getitem__, "carton").model
    assert len(model) > 1000
    assert np.median(distance_to_box(model.positions, carton.bounds)) < 0.003


def test_views_from_one_spot_are_refused_before_any_is_decoded(poses):
    with pytest.raises(InputError, match="move the camera"):
        model_from_views(poses[[0] * 500], [].__getitem__, "still")


def test_poses_that_are_degrees_off_are_refused(poses, photos):
    nods = np.radians([2, -2, 3, -3, 0, 4, -4])
    wrong = [rigid([nod, 0, 0], [0] * 3) @ pose for nod, pose in zip(nods, poses, strict=True)]
    with pytest.raises(InputError, match="fit the images"):
        model_from_views(np.array(wrong), photos.__getitem__, "carton")


def test_poses_that_belong_to_other_images_bring_a_warning(poses, photos, caplog):
    shuffled = poses[np.random.default_rng(0).permutation(len(poses))]
    with contextlib.suppress(InputError):
        model_from_views(shuffled, photos.__getitem__, "carton")
    assert "each pose belongs to its image" in caplog.text


def test_poses_in_the_wrong_unit_are_named(poses, photos):
    small = poses.copy()
    small[:, :3, 3] /= 1000
    with pytest.raises(InputError, match="millimetres"):
        model_from_views(small[:3], photos.__getitem__, "carton")


def test_blank_photos_are_refused(poses):
    with pytest.raises(InputError, match="needs texture"):
        model_from_views(poses[:3], lambda _: Photo(CAMERA, np.zeros((480, 640), np.uint8)), "a")
