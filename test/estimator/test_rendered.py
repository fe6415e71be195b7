"""The estimator on real SIFT features of rendered cartons."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.scoring import Claim, Truth, score
from mopg_ros.estimator import Estimator, Matches
from mopg_ros.vision.carton import DEMO_SIZE, artwork, carton_mesh, face_size
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.render import render
from test.simulation import VGA, rigid, viewpoint


def watch(mesh, model, shots):
    """The reported objects after each shot: an azimuth from the front, an elevation, poses."""
    estimator, detector = Estimator([model]), Detector()
    for index, (azimuth, elevation, poses) in enumerate(shots):
        camera = viewpoint(np.radians(azimuth - 90), np.radians(elevation), 0.75, (0, 0, 0.1))
        image = render([(mesh, np.linalg.inv(camera) @ at) for at in poses], VGA)[0]
        gray = cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), (0, 0), 0.6)
        features = detector.detect(gray, VGA, index / 30, attention=estimator.attention())
        found = [e for e in estimator.update(features, index / 30, camera) if e.reported]
        yield found, score(map(Claim.of, found), [Truth.of(model, at) for at in poses])


def test_a_carton_is_followed_through_moves_and_the_arrival_of_a_copy(carton, carton_model):
    home, nudged, aside = (rigid(position=(x, 0, 0)) for x in (0, 0.03, -0.18))
    scenes = [[home], [home], [nudged], [aside], [aside, nudged]]
    shots = [(5 * index, 20, scene) for index, scene in enumerate(scenes)]
    # The copy is found by the search beside the following, within half a second.
    results = list(watch(carton, carton_model, shots + shots[-1:] * 14))
    for scene, (found, outcomes) in zip(scenes, results[:4] + results[-1:], strict=True):
        assert sorted(estimate.id for estimate in found)[0] == 1
        assert len(found) == len(scene)
        assert all(outcome.covered and outcome.grasp_holds for outcome in outcomes)
    assert all(estimate.grasp.feasible for estimate in found)


@pytest.mark.parametrize("face", [0, 180])
def test_many_views_of_a_face_that_is_printed_twice_do_not_decide_but_one_of_a_side_does(face):
    rng = np.random.default_rng(0)
    pictures = {face: artwork(face_size(face, DEMO_SIZE), rng) for face in FACES}
    mesh = carton_mesh(DEMO_SIZE, pictures | {"back": pictures["front"]})
    sides = [(face + azimuth, elevation) for azimuth in (-11, 0, 11) for elevation in (-6, 6)]
    shots = [(*side, [np.eye(4)]) for side in (*sides, (face + 50, 0))]
    *frontal, (_, (decided,)) = watch(mesh, model_from_mesh(mesh, "twins", views=80), shots)
    for (found,), (outcome,) in frontal:
        assert found.mixture.weights[0] < 0.75
        assert outcome.covered
        assert found.grasp.reason == "ambiguous"
    assert decided.right
    assert decided.flag


def test_matches_to_mirrored_views_of_a_face_make_no_second_object(carton, carton_model):
    for azimuth in (40, 50, 60, -50):
        camera = viewpoint(np.radians(azimuth - 90), 0.3, 0.55, (0, 0, 0.1))
        gray = cv2.cvtColor(render([(carton, np.linalg.inv(camera))], VGA)[0], cv2.COLOR_RGB2GRAY)
        features = Detector().detect(gray, VGA)
        pairs = cv2.BFMatcher().match(
            *(np.float32(s.descriptors) for s in (features, carton_model))
        )
        best = sorted(pairs, key=lambda pair: pair.distance)[:100]
        keypoints, rows = np.transpose([(pair.queryIdx, pair.trainIdx) for pair in best])
        matches = Matches((carton_model.name,), keypoints, 0 * rows, rows)
        found = Estimator([carton_model]).update(replace(features, matches=matches), 0, camera)
        (outcome,) = score(map(Claim.of, found), [Truth.of(carton_model, np.eye(4))])
        assert outcome.right
