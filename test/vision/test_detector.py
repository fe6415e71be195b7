import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.vision.carton import artwork
from mopg_ros.vision.detector import Detector, DetectorSettings, sift
from mopg_ros.vision.regions import lie_in
from mopg_ros.vision.sift import search
from test.scenes import CAMERA

REGION = np.array([[203, 101, 200, 200]])


@pytest.fixture(scope="module")
def gray():
    return cv2.cvtColor(artwork((0.16, 0.12), np.random.default_rng(0)), cv2.COLOR_RGB2GRAY)


@pytest.fixture
def following(gray):
    detector = Detector()
    detector.detect(gray, CAMERA, 0.0)
    return detector


@pytest.mark.parametrize("megapixels", [2.5, 0.1])
@pytest.mark.parametrize("radius", [4, 9])
def test_a_blob_is_found_at_its_centre_also_in_a_shrunk_image(megapixels, radius):
    y, x = np.indices((480, 640))
    blob = 30 + 200 * np.exp(-((x - 301.3) ** 2 + (y - 200.6) ** 2) / (2 * radius**2))
    keypoints, _ = sift(np.rint(blob).astype(np.uint8), DetectorSettings(max_megapixels=megapixels))
    np.testing.assert_allclose(keypoints[0, :2], [301.3, 200.6], atol=0.12)
    assert keypoints[0, 2] == pytest.approx(1.8 * radius, rel=0.1)


def test_angles_run_from_x_towards_y(gray):
    before, after = (sift(g, DetectorSettings())[0] for g in (gray, np.rot90(gray, -1).copy()))
    gaps, partners = KDTree(after[:, :2]).query(np.column_stack([479 - before[:, 1], before[:, 0]]))
    turns = (after[partners, 3] - before[:, 3])[gaps < 0.3] % (2 * np.pi)
    assert np.median(turns) == pytest.approx(np.pi / 2, abs=0.01)


def test_a_blank_image_has_no_features():
    assert (
        len(Detector().detect(np.zeros((480, 640), np.uint8), CAMERA, depth=np.ones((48, 64)))) == 0
    )


def test_attention_finds_the_whole_frames_keypoints_in_its_region(gray, following):
    following.settings = DetectorSettings(follow_megapixels=1)
    whole, part = Detector().detect(gray, CAMERA), following.detect(gray, CAMERA, 0.1, None, REGION)
    assert whole.searched is None
    assert 20 < len(part) < len(whole) / 3
    assert np.mean(KDTree(whole.pixels).query(part.pixels)[0] < 0.01) > 0.85


def test_a_region_that_is_shrunk_gives_keypoints_in_the_whole_frames_pixels(gray, following):
    following.settings = DetectorSettings(follow_megapixels=0.02)
    whole, part = Detector().detect(gray, CAMERA), following.detect(gray, CAMERA, 0.1, None, REGION)
    offsets = whole.pixels[KDTree(whole.pixels).query(part.pixels)[1]] - part.pixels
    assert part.sizes.min() > 1.2 * whole.sizes.min()
    assert np.abs(np.median(offsets, axis=0)).max() < 0.1
    assert np.median(np.linalg.norm(offsets, axis=1)) < 0.5


def test_overlapping_regions_are_searched_once(gray, following):
    regions = np.array([[0, 0, 100, 100], [80, 80, 100, 100], [600, 400, 900, 900]])
    searched = following.detect(gray, CAMERA, 0.1, None, regions).searched
    assert searched.tolist() == [[0, 0, 180, 180], [600, 400, 40, 80]]


@pytest.mark.parametrize("stamp", [DetectorSettings().sweep_period + 0.1, -1.0])
def test_the_whole_frame_is_swept_when_due_or_when_time_jumps_back(gray, following, stamp):
    assert following.detect(gray, CAMERA, stamp, None, REGION).searched is None


def test_a_sudden_change_elsewhere_brings_a_sweep(gray, following):
    changed = gray.copy()
    changed[350:450, 480:600] = 0
    assert following.detect(changed, CAMERA, 0.1, None, REGION).searched is None


def test_what_keeps_changing_is_pictured_in_every_image_and_swept_four_times_a_second(
    gray, following
):
    swept = []
    for n in range(1, 14):
        changed = gray.copy()
        changed[350:450, 480:600], changed[0, 0] = 255 * (min(n, 4) % 2), n
        features = following.detect(changed, CAMERA, n / 30, None, REGION)
        assert n > 4 or features.picture.region == CAMERA.region
        swept += [n] * (features.searched is None)
    assert swept == [1, 9]


def test_an_image_of_another_size_than_the_calibration_is_refused(gray):
    with pytest.raises(InputError, match="640x480"):
        Detector().detect(gray[:240], CAMERA)


def test_the_bound_on_threads_holds_for_a_library_that_loads_later():
    script = (
        "from mopg_ros.vision.detector import limit_threads; limit_threads(1);"
        "import scipy.linalg, threadpoolctl;"
        "print({pool['num_threads'] for pool in threadpoolctl.threadpool_info()})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "{1}"


def test_a_large_image_is_searched_finely_where_something_is_suspected_or_else_everywhere():
    gray = artwork((0.4, 0.24), np.random.default_rng(0))[..., 1].copy()
    camera, region = Camera.centred(1500, *gray.shape[::-1]), np.array([[403, 301, 500, 400]])
    whole = Detector().detect(gray, camera)
    mixed = Detector().detect(gray, camera, suspects=lambda _: region)
    wanted = whole.pixels[lie_in(whole.pixels, region) & (whole.sizes < 4)]
    assert np.mean(KDTree(mixed.pixels).query(wanted)[0] < 0.01) > 0.9
    assert mixed.sizes[~lie_in(mixed.pixels, region)].min() > 1.9 * whole.sizes.min()
    assert mixed.searched is None
    content = Detector().detect(gray, camera, suspects=lambda _: region[:0])
    assert content.sizes.min() > 1.9 * whole.sizes.min()
    at_a_loss = Detector().detect(gray, camera, suspects=lambda _: None)
    np.testing.assert_array_equal(at_a_loss.pixels, whole.pixels)


def test_the_picture_is_sent_ahead_of_the_search(monkeypatch):
    events, gray = [], artwork((0.05, 0.04), np.random.default_rng(0))[..., 1].copy()
    monkeypatch.setattr(
        "mopg_ros.vision.detector.search", lambda *given: events.append("search") or search(*given)
    )
    camera = Camera.centred(500, *gray.shape[::-1])
    features = Detector().detect(gray, camera, send_ahead=events.append)
    assert events == [features.picture, "search"]
