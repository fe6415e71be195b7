"""Each way to miss a carton gets its own cause."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from mopg_ros.estimator import Estimator, EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.values import FEATURE_ARRAYS
from mopg_ros.vision.carton import carton_mesh
from mopg_ros.vision.detector import Detector
from test import phone
from test.estimator.appearance.table_top import photographed, shown
from test.proposed import wedge
from test.simulation import rigid, viewpoint

pytestmark = pytest.mark.xdist_group("diagnosis")
HOME, EYE = np.eye(4), viewpoint(-np.pi / 2, 0.1, 0.6, (0, 0, 0.1))


def diagnosis_of(model, rgb, depth=None, **settings):
    estimator = Estimator([model], EstimatorSettings(**settings))
    (diagnosis,) = estimator.diagnoses(shown(estimator, Detector(), rgb, 0.0, EYE, depth)[1])
    return diagnosis


@pytest.fixture(scope="module")
def photo(carton):
    return photographed([(carton, HOME)], EYE)


def test_a_flagged_object_needs_no_explanation(carton_model, photo):
    estimator = Estimator([carton_model])
    assert not estimator.diagnoses(shown(estimator, Detector(), photo[0], 0.0, EYE, photo[1])[1])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda rgb: rgb // 40, "dark"), (lambda rgb: cv2.GaussianBlur(rgb, (0, 0), 14), "blurred")],
)
def test_a_poor_image_is_blamed(carton_model, photo, spoil, cause):
    assert diagnosis_of(carton_model, spoil(photo[0])).cause == cause


def test_a_far_object_is_too_small(carton, carton_model):
    rgb = photographed([(carton, rigid(position=(0, 1.7, 0)))], EYE)[0]
    diagnosis = diagnosis_of(carton_model, rgb)
    assert diagnosis.cause == "small" and "come within" in diagnosis.remedy


def test_an_empty_table_has_too_few_matches_and_no_depth_for_a_plain_part(carton_model):
    rgb = photographed(
        [(phone.flat(phone.printed(np.random.default_rng(0), 400, 400), 0.5, 0.5, 0.001), HOME)]
    )[0]
    assert diagnosis_of(carton_model, rgb).cause == "matches"
    assert diagnosis_of(wedge()[1], rgb).cause == "depth"


def test_a_range_that_is_too_unsure_asks_for_depth(carton_model, photo):
    assert diagnosis_of(carton_model, photo[0], focal_error=0.05).cause == "depth"


def test_a_carton_behind_a_screen_is_hidden(carton, carton_model):
    screen = carton_mesh((0.3, 0.005, 0.18), {}), rigid(position=(0, -0.1, 0))
    rgb, depth = photographed([(carton, HOME), screen], EYE)
    assert diagnosis_of(carton_model, rgb, depth, failure_probability=0.001).cause == "hidden"


def test_other_print_shows_where_the_pixels_disagree(carton_model, photo):
    rgb = photo[0].copy()
    rgb[185:] = phone.printed(np.random.default_rng(0), 640, 480)[185:]
    diagnosis = diagnosis_of(carton_model, rgb, failure_probability=0.001)
    candidate = diagnosis.candidate
    assert diagnosis.cause == "pixels"
    assert np.median(candidate.matches[:, 1]) < 185 < np.quantile(candidate.disagreeing[:, 1], 0.1)


def test_a_side_without_features_is_named(carton_model, photo):
    model, facing = carton_model, np.array([0.0, -1.0, 0.0])
    towards = quaternion.rotate(model.orientations, [0, 0, 1]) @ facing
    rows = np.flatnonzero(
        (towards < 0.3) | ((np.arange(len(model)) % 60 == 0) & (model.positions[:, 2] > 0.15))
    )
    arrays = {name: getattr(model, name)[rows] for name in FEATURE_ARRAYS}
    thin = replace(model, **arrays | {"landmarks": np.arange(len(rows))}, surface=None)
    assert diagnosis_of(thin, photo[0], failure_probability=0.001).cause == "side"
