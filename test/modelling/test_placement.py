import numpy as np

from mopg_ros.modelling.unposed._pairs import pairs_in_order
from mopg_ros.modelling.unposed._placement import count_misplaced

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
