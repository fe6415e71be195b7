"""Surfaces from posed views of a plain case, which stands on print beside a printed carton."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.capture import Capture, ground_under
from mopg_ros.modelling.clouds.cloud import Detection, KeypointCloud, PosedDetection
from mopg_ros.modelling.dense import View
from mopg_ros.modelling.from_captures import Shape, check_absent_when_hidden
from mopg_ros.vision.carton import carton_mesh
from mopg_ros.vision.models.assemble import no_progress
from mopg_ros.vision.render import render
from test import phone
from test.scenes import distance_to_box

pytestmark = pytest.mark.xdist_group("captures")
CAMERA = Camera.centred(400, 480, 360)
CASE = replace(
    plain := carton_mesh((0.09, 0.06, 0.04), {}),
    textures=(np.uint8([[[30, 60, 150]]]),) * len(plain.textures),
)


@pytest.fixture(scope="module")
def walk():
    """The cloud of all points, the views, and their true depths."""
    rng, detections, views, depths = np.random.default_rng(0), [], [], []
    scene = [*phone.table_top(rng, sheet=False), (CASE, np.eye(4))]
    for pose in phone.walk(rng, 20, 0.04, 0.35, [0.6]):
        rgb, depth = render([(mesh, np.linalg.solve(pose, at)) for mesh, at in scene], CAMERA)
        found = Detection.of(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), rgb)
        detections.append(PosedDetection(found, CAMERA, pose))
        views.append(View.of(CAMERA, pose, rgb, None, None))
        depths.append(depth)
    return KeypointCloud.of(detections, no_progress), views, depths


@pytest.fixture(scope="module")
def capture(walk):
    return Capture.of(*walk[:2], ground_under(*walk[:2]))


def test_the_ground_is_found_with_nothing_printed_on_it(capture):
    assert_allclose(capture.photos.ground, [0, 0, 1, 0], atol=0.005)
    assert (np.abs(capture.own.positions) < 0.06).all()


def test_a_plain_object_gets_a_model_that_is_found_by_its_shape(capture):
    shape = Shape.of([capture], no_progress, pytest.fail)
    model = shape.built("case", shape.bounds, no_progress).model
    assert model.has_whole_surface and not len(model) and len(model.own_symmetries.discrete)
    assert_allclose(model.bounds, CASE.bounds, atol=0.004)
    edges = np.sort(shape.mesh.faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    assert (np.unique(edges, axis=0, return_counts=True)[1] % 2 == 0).all()


def test_depth_sharpens_a_plain_surface(walk, capture):
    views = [replace(view, depth=depth) for view, depth in zip(*walk[1:], strict=True)]
    shape = Shape.of([Capture.of(walk[0], views, capture.photos.ground)], no_progress, pytest.fail)
    assert np.mean(distance_to_box(shape.points, CASE.bounds) < 0.002) > 0.95


def test_a_box_in_one_photo_chooses_the_neighbour(walk, capture):
    cloud, (*others, last), _ = walk
    low, high = np.array([0.165, 0.055, 0.0]), np.array([0.215, 0.105, 0.06])
    corners = np.where(np.indices((2, 2, 2)).reshape(3, -1).T, low, high)
    first, *others = sorted([*others, last], key=lambda view: view.eye @ low)
    x, y, width, height = cv2.boundingRect(first.outline_round(corners).astype(np.uint8))
    mask = cv2.rectangle(np.zeros((360, 480), np.uint8), (x, y, width, height), 255, -1)
    own = Capture.of(cloud, [replace(first, mask=mask), *others], capture.photos.ground).own
    assert len(own.positions) > 50
    assert np.median(distance_to_box(own.positions, np.array([low, high]))) < 0.002


def test_a_model_that_holds_the_ground_is_refused(capture):
    near = np.linalg.norm(capture.cloud.positions, axis=1) < 0.15
    model = capture.cloud.only(near).model(
        "ground", np.array([[-0.15, -0.15, 0], [0.15, 0.15, 0.04]])
    )
    with pytest.raises(InputError, match="with the object hidden, its model is still found"):
        check_absent_when_hidden(model, capture)


def test_a_model_that_is_flat_by_accident_is_refused(capture):
    flat = capture.cloud.only(np.abs(capture.cloud.positions[:, 2]) < 0.002)
    from_one_side = replace(capture.photos, views=capture.photos.views[:5])
    with pytest.raises(InputError, match="flat"):
        Shape.of([Capture(from_one_side, capture.cloud, flat)], no_progress, print)
