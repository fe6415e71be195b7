"""Following a printed carton by its pixels alone."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.footage import detect_for
from mopg_ros.estimator import Estimator
from mopg_ros.vision.detector import Detector, DetectorSettings
from test.estimator.appearance.table_top import outcome, photographed, shown
from test.simulation import VGA, rigid, viewpoint

pytestmark = pytest.mark.xdist_group("following")
HOME, EYE = rigid((0, 0, 0.3)), viewpoint(-1.0, 0.4, 0.6, (0, 0, 0.1))


@pytest.fixture(scope="module")
def stills(carton):
    return [photographed([(carton, HOME)], EYE, seed)[0] for seed in range(4)]


def following(model, stills, detector=None):
    estimator, detector = Estimator([model]), detector or Detector()
    counts = [len(shown(estimator, detector, stills[k % 4], k / 30, EYE)[0]) for k in range(6)]
    return estimator, detector, counts


def test_a_sliding_carton_is_followed_without_keypoints_and_without_drift(carton, carton_model):
    estimator, detector, searched = Estimator([carton_model]), Detector(), 0
    for k in range(12):
        pose = rigid((0, 0, 0.3 + 0.004 * k), (0.001 * k, 0, 0))
        rgb = photographed([(carton, pose)], EYE, k)[0]
        features, found = shown(estimator, detector, rgb, k / 30, EYE)
        searched += len(features) > 0
        assert found[0].id == 1 and found[0].last_seen == k / 30
    result = outcome(found, carton_model, pose)
    assert searched == 1 and result.covered and result.millimetres < 4
    assert result.mahalanobis < 6


def test_its_covariance_is_no_tighter_than_with_keypoints(carton_model, stills):
    whole = Detector(DetectorSettings(sweep_period=0.0))
    (by_pixels,), (by_both,) = (
        following(carton_model, stills, detector)[0].estimates(5 / 30) for detector in (None, whole)
    )
    sigmas = [np.sqrt(np.diag(o.mixture.pose_covariances()[2][0])) for o in (by_pixels, by_both)]
    assert by_pixels.grasp.feasible and (sigmas[0] > 0.9 * sigmas[1]).all()


def test_the_flag_falls_when_it_is_taken_and_sift_brings_it_back(carton_model, stills):
    estimator, detector, _ = following(carton_model, stills)
    (gone,) = shown(estimator, detector, photographed([], EYE)[0], 6 / 30, EYE)[1]
    assert gone.grasp.reason == "missing"
    features, (back,) = shown(estimator, detector, stills[0], 7 / 30, EYE)
    assert features.searched is None and (back.id, back.last_seen) == (1, 7 / 30)


def test_a_frozen_camera_is_noticed_without_keypoints(carton_model, stills):
    estimator, detector, _ = following(carton_model, stills)
    features, (found,) = shown(estimator, detector, stills[5 % 4], 6 / 30, EYE)
    assert not len(features) and found.grasp.reason == "stale"


def test_without_a_surface_or_a_picture_it_is_followed_by_keypoints(carton_model, stills):
    blind = Detector(DetectorSettings(picture_megapixels=0.0))
    assert min(following(replace(carton_model, surface=None), stills)[2]) > 0
    assert min(following(carton_model, stills, blind)[2]) > 0


@pytest.mark.parametrize("shift", [0.0, 0.03])
def test_an_image_that_the_estimator_gets_late_loses_nothing(carton, carton_model, stills, shift):
    """Its pixels hold an object that is as it was. One that has moved gets keypoints next."""
    estimator, detector, _ = following(carton_model, stills)
    rgb = photographed([(carton, rigid((0, 0, 0.3), (shift, 0, 0)))], EYE, 9)[0]
    features = detect_for(estimator, detector, stills[0][..., 1], VGA, 6 / 30, rgb=rgb)
    (found,) = estimator.update(features, 0.6, EYE)
    assert not len(features) and found.grasp.feasible and found.id == 1
    assert (found.last_seen == 0.6) == (shift == 0)
    assert len(estimator.keypoint_regions()) == (shift > 0)


def slow_stream(estimator, detector, images, start=1):
    """For an image a second: which of them are swept, and the estimates after each."""
    steps = [shown(estimator, detector, rgb, float(k), EYE) for k, rgb in enumerate(images, start)]
    return [features.searched is None for features, _ in steps], [found for _, found in steps]


def test_a_still_scene_is_seldom_swept_and_keeps_its_flag(carton_model, stills):
    estimator, detector, _ = following(carton_model, stills)
    swept, estimates = slow_stream(estimator, detector, (stills[2:] + stills[:2]) * 2)
    assert swept == [True, False, False, False, False, False, True, False]
    assert [(found.last_seen, found.grasp.feasible) for (found,) in estimates] == [
        (k, True) for k in range(1, 9)
    ]


def test_an_object_that_joins_a_still_scene_is_found_in_the_next_image(
    carton, carton_model, stills
):
    estimator, detector, _ = following(carton_model, stills)
    both = photographed([(carton, HOME), (carton, rigid((0, 0, 0.3), (0.15, 0.12, 0)))], EYE)[0]
    swept, estimates = slow_stream(estimator, detector, [stills[2], stills[3], both])
    assert swept == [True, False, True] and [len(found) for found in estimates] == [1, 1, 2]


def test_new_models_have_a_still_scene_swept(carton_model, stills):
    estimator, detector, _ = following(carton_model, stills)
    slow_stream(estimator, detector, stills[2:])
    estimator.set_models([carton_model, replace(carton_model, name="twin")])
    assert slow_stream(estimator, detector, stills[:1], start=3)[0] == [True]
