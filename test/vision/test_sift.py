import numpy as np
import pytest

from mopg_ros.vision.carton import artwork
from mopg_ros.vision.sift import Effort, search
from test.opencv_sift import agreement, in_our_layout, opencv_sift

EFFORT = Effort(0.02, 30_000, 2.5)


def printed(seed):
    return artwork((0.16, 0.12), np.random.default_rng(seed))[..., 1]


@pytest.mark.parametrize(("seed", "contrast"), [(0, 0.02), (1, 0.04), (2, 0.08)])
def test_keypoints_and_descriptors_are_those_of_opencv(seed, contrast):
    gray, effort = printed(seed)[: 480 - seed, : 640 - seed], EFFORT._replace(contrast=contrast)
    ours, theirs = search(gray, effort), in_our_layout(*opencv_sift(gray.copy(), effort))
    shared, cosines = agreement(ours, theirs)
    assert 1 <= len(ours.keypoints) / len(theirs.keypoints) < 1.15
    assert shared > 0.93 and np.median(cosines) > 0.995 and np.quantile(cosines, 0.01) > 0.97


@pytest.mark.parametrize("threads", [2, 3])
def test_the_number_of_threads_changes_nothing(threads):
    alone, shared = (search(printed(0), EFFORT._replace(threads=n)) for n in (1, threads))
    np.testing.assert_array_equal(alone.keypoints, shared.keypoints)
    np.testing.assert_array_equal(alone.descriptors, shared.descriptors)


@pytest.mark.parametrize("shape", [(1, 1), (5, 900), (6, 6), (7, 2000), (2000, 7), (33, 65)])
def test_the_keypoints_of_a_sliver_of_noise_lie_within_it(shape):
    noise = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    keypoints, descriptors = search(noise, EFFORT._replace(threads=2))
    assert len(keypoints) == len(descriptors) and np.isfinite(keypoints).all()
    assert ((keypoints[:, :2] > 0) & (keypoints[:, :2] < shape[::-1])).all()


def test_the_strongest_keypoints_are_kept():
    every, few = (search(printed(0), EFFORT._replace(keypoints=n)).keypoints for n in (30_000, 50))
    np.testing.assert_array_equal(np.sort(few[:, 4]), np.sort(every[:, 4])[-50:])


def test_a_blob_is_found_wherever_it_lies_between_the_samples():
    rng, (y, x), found = np.random.default_rng(0), np.indices((120, 120)), 0
    for column, row, sigma in rng.uniform((56, 56, 2), (64, 64, 8), (100, 3)):
        blob = 30 + 200 * np.exp(-((x - column) ** 2 + (y - row) ** 2) / (2 * sigma**2))
        keypoints, _ = search(np.rint(blob).astype(np.uint8), EFFORT)
        found += (np.linalg.norm(keypoints[:, :2] - (column, row), axis=1) < 0.3).any()
    assert found >= 97
