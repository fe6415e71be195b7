import json

import numpy as np

from mopg_ros.io.records import ImageResult, record_line
from mopg_ros.mixture import Mixture
from mopg_ros.values import GraspEstimate, ObjectEstimate
from test.scenes import CAMERA


def test_an_empty_image_still_has_its_line():
    line = record_line(ImageResult(3, 1.5, "camera", [], CAMERA))
    assert line == b'{"image": 3, "stamp": 1.5, "frame": "camera", "objects": []}\n'


def test_a_record_holds_the_pose_covariance_and_a_free_axis_as_null():
    orientation, covariance = np.array([0.6, 0, 0, 0.8]), np.diag(np.arange(1, 7) * 1e-6)
    mixture = Mixture.from_pose_covariances([1.0], [orientation], [[1, 2, 3]], [covariance])
    tolerance = np.array([0.01] * 5 + [np.inf])
    grasp = GraspEstimate("top", np.True_, 0.98, np.ones(3), orientation, tolerance, "", "", None)
    found = ObjectEstimate("two\nlines", np.int64(4), 0.99, mixture, 0.0, 1.5, grasp)
    line = record_line(ImageResult(3, 1.5, "world", [found], CAMERA))
    assert line.count(b"\n") == 1
    (record,) = json.loads(line)["objects"]
    (component,) = record["components"]
    assert (record["model"], record["id"], record["existence"]) == ("two\nlines", 4, 0.99)
    np.testing.assert_allclose(component["position"], [1, 2, 3])
    np.testing.assert_allclose(component["orientation_xyzw"], orientation, atol=1e-12)
    np.testing.assert_allclose(component["covariance"], covariance.ravel(), atol=1e-12)
    assert record["grasp"]["feasible"] is True
    assert record["grasp"]["tolerance"] == [0.01] * 5 + [None]
