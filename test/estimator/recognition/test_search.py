"""Finding objects by their edges and shape, from a mesh to a pose."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.scoring import heaviest_pose
from examples.stereo_camera import StereoCamera
from mopg_ros.estimator import Estimator
from mopg_ros.estimator.appearance._shapes import ShapeCheck
from mopg_ros.estimator.recognition import _search
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.cylinder import cylinder_mesh
from mopg_ros.vision.from_mesh import model_from_mesh
from test import phone
from test.estimator.recognition.parts import above, outcomes, part, seen_from
from test.simulation import VGA, rigid

pytestmark = pytest.mark.xdist_group("recognition")
APART = [rigid((0, 0, 2.0 * k), (0.13 * k - 0.13, 0.05 * (-1) ** k, 0)) for k in range(3)]


def stereo(depth, rgb):
    rng = np.random.default_rng(1)
    return StereoCamera.drawn(rng, coarseness=1.0).depth(depth, VGA.focal, rng, rgb)


@pytest.mark.parametrize("sensor", [stereo, lambda depth, _: cv2.GaussianBlur(depth, (0, 0), 5)])
def test_low_plates_are_found_in_depth_that_blurs_their_edges(sensor):
    (mesh, model), eye = part("plate"), above(0.5)
    features = seen_from(eye, [(mesh, pose) for pose in APART], sensor)
    results = outcomes(Estimator([model]).update(features, 0.0, eye), model, APART)
    assert len(results) == 3
    assert all(each.covered and each.millimetres < 3 and each.degrees < 3 for each in results)


def test_a_plate_that_leans_on_another_is_not_taken_to_lie_flat():
    (mesh, model), eye = part("plate"), above(0.5)
    poses = [rigid(position=(0.075, 0.0, 0.0)), rigid((0, -0.2, 0), (0.0, -0.005, 0.01))]
    features = seen_from(eye, [(mesh, pose) for pose in poses])
    assert outcomes(Estimator([model]).update(features, 0.0, eye), model, poses)[1].degrees < 3


def test_a_plain_part_is_found_without_depth():
    (mesh, model), eye = part("plate"), above(0.5)
    features = seen_from(eye, [(mesh, APART[1])], lambda *_: None)
    (result,) = outcomes(Estimator([model]).update(features, 0.0, eye), model, APART[1:2])
    assert result.right and result.covered


def test_a_picture_of_a_part_on_the_floor_is_no_part():
    (mesh, model), eye = part("plate"), above(0.5)
    flat = replace(mesh, vertices=mesh.vertices * [1, 1, 0.01])
    found = Estimator([model]).update(seen_from(eye, [(flat, APART[1])]), 0.0, eye)
    assert not any(each.reported for each in found)


def test_a_part_of_thirty_pixels_is_found():
    (mesh, model), eye = part("step"), above(0.45)
    camera = Camera.centred(30 * 0.45 / model.diameter, 320, 240)
    found = Estimator([model]).update(seen_from(eye, [(mesh, APART[0])], camera=camera), 0.0, eye)
    (result,) = outcomes(found, model, APART[:1])
    assert result.millimetres < 5


def test_the_search_ends_although_every_rough_pose_slides_onto_one_part(monkeypatch):
    (mesh, model), eye, rounds = part("plate"), above(0.5), []
    round_of = ShapeCheck._round

    def sliding(check, *arguments):
        rounds.append(rounds[0] if rounds else list(round_of(check, *arguments)))
        return iter(rounds[0])

    monkeypatch.setattr(ShapeCheck, "_round", sliding)
    found = Estimator([model]).update(seen_from(eye, [(mesh, APART[1])]), 0.0, eye)
    assert len(rounds) == 2 and sum(each.reported for each in found) == 1


def test_a_hundred_copies_are_all_found():
    (mesh, model), eye, rng = part("step"), above(0.75), np.random.default_rng(0)
    places = 0.056 * (np.indices((10, 10)).reshape(2, -1).T - 4.5)
    poses = [rigid((0, 0, rng.uniform(0, 7)), (x, y, 0)) for x, y in places]
    features = seen_from(
        eye, [(mesh, pose) for pose in poses], camera=Camera.centred(1100, 960, 960)
    )
    results = outcomes(Estimator([model]).update(features, 0.0, eye), model, poses)
    assert len(results) == 100 and sum(each.right for each in results) >= 95


@pytest.fixture(scope="module")
def can():
    mesh = cylinder_mesh(0.08, 0.1, phone.printed(np.random.default_rng(0), 750, 300))
    return mesh, model_from_mesh(mesh, "can", views=40)


def test_a_printed_can_that_shows_only_its_bare_lid_is_found_by_its_shape(can):
    (mesh, model), eye = can, above(0.6)
    home = rigid(position=(0, -0.09, -mesh.bounds[0, 2]))
    (found,) = [
        f for f in Estimator([model]).update(seen_from(eye, [(mesh, home)]), 0.0, eye) if f.reported
    ]
    pose = heaviest_pose(found.mixture)
    assert np.linalg.norm((pose - home)[:3] @ [*model.centre, 1]) < 0.005 and abs(pose[2, 2]) > 0.99


def test_depth_that_print_has_explained_is_not_searched(can, monkeypatch):
    (mesh, model), eye = can, above(0.6)
    lying = rigid((np.pi / 2, 0, 0), (0, 0, 0.04))
    monkeypatch.setattr(_search, "poses_by_edges", pytest.fail)
    assert Estimator([model]).update(seen_from(eye, [(mesh, lying)]), 0.0, eye)[0].reported
