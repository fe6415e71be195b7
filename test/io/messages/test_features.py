from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.features import features_fields, read_features
from mopg_ros.values import Features, Matches
from test.io.messages.wire import received

CAMERA = Camera(np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]]), 640, 480)
DESCRIBED = Features(
    CAMERA,
    pixels=np.array([[1.5, 2.0], [30.0, 40.25], [600.0, 400.0]]),
    sizes=np.array([2.0, 3.0, 4.5]),
    angles=np.array([0.0, 1.0, 6.0]),
    descriptors=np.arange(3 * 128).reshape(3, 128) % 251,
    depths=np.array([0.5, np.nan, 1.25]),
    depth_sigmas=np.array([0.25, 0.5, 0.125]),
    searched=np.array([[0, 0, 64, 48], [500, 300, 140, 180]]),
)
MATCHES = Matches(("salt", "crème"), [0, 0, 2], [0, 1, 1], [7, 8, 9], [0.5, 0.25, 1.0])
MATCHED = replace(DESCRIBED, descriptors=None, matches=MATCHES)


def delivered(features, **changes):
    fields = features_fields(features, {}, camera_info_fields(CAMERA, {}))
    return read_features(received("mopg_ros/FeatureDetections", fields | changes))


def test_descriptors_depths_and_regions_survive_the_wire():
    features = delivered(DESCRIBED)
    for name in ("pixels", "sizes", "angles", "descriptors", "depths", "depth_sigmas", "searched"):
        assert_array_equal(getattr(features, name), getattr(DESCRIBED, name))
    assert features.matches is None


def test_matches_survive_the_wire():
    features = delivered(MATCHED)
    for name in ("model_names", "keypoints", "models", "features", "probabilities"):
        assert_array_equal(getattr(features.matches, name), getattr(MATCHES, name))
    assert features.descriptors is None
    assert delivered(MATCHED, match_probabilities=[]).matches.probabilities is None


def test_an_image_without_keypoints_is_valid():
    assert len(delivered(Features(CAMERA, np.zeros((0, 2)), np.zeros(0), np.zeros(0)))) == 0


def test_searching_nowhere_does_not_become_searching_everywhere():
    assert delivered(replace(DESCRIBED, searched=None)).searched is None
    assert not delivered(replace(DESCRIBED, searched=np.zeros((0, 4)))).searched[:, 2:].any()


@pytest.mark.parametrize(
    ("features", "changes", "cause"),
    [
        (DESCRIBED, {"pixels": [1, 2, 3, 4, 5, np.nan]}, "pixels hold NaN"),
        (DESCRIBED, {"sizes": [1, np.inf, 1]}, "sizes hold NaN or infinity"),
        (DESCRIBED, {"sizes": [1, 0, 1]}, "sizes must be positive"),
        (DESCRIBED, {"pixels": [1, 2, 3]}, "unequal length: pixels has 3"),
        (DESCRIBED, {"angles": []}, "unequal length: angles has 0"),
        (DESCRIBED, {"descriptors": np.zeros(3 * 64)}, "unequal length: descriptors"),
        (DESCRIBED, {"depths": [1]}, "unequal length: depths"),
        (DESCRIBED, {"descriptors": []}, "neither descriptors nor matches"),
        (DESCRIBED, {"searched": [1, 2, 3]}, "4 numbers each"),
        (DESCRIBED, {"camera_info": {}}, "camera is not calibrated"),
        (MATCHED, {"match_features": [1]}, "unequal length: features"),
        (MATCHED, {"match_keypoints": [0, 1, 3]}, "keypoints beyond the 3"),
        (MATCHED, {"match_model_names": []}, "models beyond the 0"),
        (MATCHED, {"match_probabilities": [1, np.nan, 1]}, "probabilities must lie in"),
    ],
)
def test_a_malformed_message_is_named(features, changes, cause):
    with pytest.raises(InputError, match=cause):
        delivered(features, **changes)
