import numpy as np
import pytest
from PIL import Image

from mopg_ros.modelling.unposed import Snapshot
from mopg_ros.modelling.unposed._isolation import isolate
from mopg_ros.modelling.unposed._pairs import pairs_in_order
from mopg_ros.modelling.unposed._placement import count_misplaced
from mopg_ros.vision.models.assemble import no_progress

ANGLES = np.radians(np.arange(0, 360, 15))
# Neighbours share much, and a round cap gives any two a little.
LIKENESS = (30 + 300 * np.cos(ANGLES[:, None] - ANGLES).clip(0) ** 8) * (1 - np.eye(24))


def axes(angles):
    return {k: np.array([np.cos(angle), np.sin(angle), 0]) for k, angle in enumerate(angles)}


def test_a_back_that_is_laid_over_the_front_is_noticed():
    assert count_misplaced(axes(ANGLES), LIKENESS) == 0
    assert count_misplaced(axes(ANGLES % np.pi), LIKENESS) == 24


def test_in_order_no_photo_is_paired_with_the_far_side():
    first, second = np.nonzero(pairs_in_order(LIKENESS))
    assert np.cos(ANGLES[first] - ANGLES[second]).min() > np.cos(np.radians(50))
    assert {(0, 1), (0, 2), (0, 23)} <= set(zip(first.tolist(), second.tolist(), strict=True))


def test_a_bottle_on_a_plain_ground_is_seen_from_all_round_through_a_plain_lens(data):
    files = sorted((data / "ordinary/plain-ground/photos").iterdir())
    photos = [Snapshot(file.name, np.array(Image.open(file))) for file in files]
    capture, _, lens = isolate(photos, True, no_progress, pytest.fail)
    assert len(capture.photos.views) == 44 and capture.photos.gap < np.radians(20)
    assert lens.focal == pytest.approx(1000, rel=0.01) and not np.any(lens.distortion)
