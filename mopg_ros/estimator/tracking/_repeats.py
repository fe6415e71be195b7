"""Whether a camera has frozen: it sends one image again and again, with fresh stamps.

A simulator without noise, or a still picture that is published in a loop, does so too. So a repeat
is a fault only if the camera has moved since, or its images have differed by noise before.
"""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import Swatch
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._presence import LEAST_KEYPOINTS
from mopg_ros.values import Features

# Radians, and metres, by which a camera at rest may seem to move, and by which one has moved.
_AT_REST, _MOVED = 1e-4, 3e-3
_COMPARED_KEYPOINTS, _NOISY_PAIRS = 24, 2
# Levels of 255.
_MOST_NOISE = 8


_Sample = Array | Swatch
"""An image's keypoints (N, 2); or else its picture, if it was not searched."""


def _sample_of(features: Features) -> _Sample | None:
    if len(features) >= LEAST_KEYPOINTS:
        return features.pixels
    if features.searched is None or (picture := features.picture) is None:
        return None
    return Swatch.of(picture.colours, picture.region, features.camera)


def _compared(before: _Sample, after: _Sample) -> tuple[bool, bool]:
    """Whether they are the same, and whether they differ by noise alone: many keypoints are within
    a pixel of where they were, and none exactly; or most pixels are about as they were, and no row
    exactly."""
    if isinstance(before, Swatch) and isinstance(after, Swatch):
        old, new = before.shared_with(after), after.shared_with(before)
        if not new.size or old.shape != new.shape:
            return False, False
        gaps = cv2.absdiff(old, new).reshape(len(new), -1)
        is_slight = 2 * np.count_nonzero(gaps < _MOST_NOISE) > gaps.size
        return not gaps.any(), bool(is_slight and gaps.any(axis=1).all())
    if isinstance(before, Swatch) or isinstance(after, Swatch):
        return False, False
    if np.array_equal(before, after):
        return True, False
    some = after[:: max(len(after) // _COMPARED_KEYPOINTS, 1), None]
    gaps = np.maximum(*(abs(some[..., k] - before[:, k]) for k in range(2))).min(axis=1)
    return False, bool(gaps.min() > 0 and np.mean(gaps < 1) > 0.25)


class RepeatDetector:
    """The detector searches a repeated image as it did the last, so its features repeat too."""

    def __init__(self) -> None:
        self.is_frozen = False
        self._original: tuple[_Sample, FrameInfo] | None = None
        self._noisy_pairs, self._repeated_at, self._usual_run = 0, math.inf, 0.0

    def is_repeat(self, features: Features, frame: FrameInfo) -> bool:
        """Whether this image must be left out. A driver that has been seen to repeat its images for
        a moment, and then go on, is not frozen before that time is up."""
        sample = _sample_of(features)
        if self._original and sample is not None:
            step = frame.step_to(self._original[1], 1.0)
            is_same, is_noisy = _compared(self._original[0], sample)
            if is_same:
                is_innocent = self._noisy_pairs < _NOISY_PAIRS and step < _MOVED
                if is_innocent and self._repeated_at == math.inf:
                    self._noisy_pairs = 0
                    return False
                self._repeated_at = min(self._repeated_at, frame.stamp)
                self.is_frozen = frame.stamp - self._repeated_at >= self._usual_run
                return True
            if (
                self._repeated_at < math.inf
                and frame.regions_only != self._original[1].regions_only
            ):
                # Searched in another way, it cannot be compared.
                self._original = sample, frame
                return True
            if step < _AT_REST and self._noisy_pairs < _NOISY_PAIRS:
                self._noisy_pairs += is_noisy
        if self._repeated_at < math.inf:
            self._usual_run = min(frame.stamp - self._repeated_at + frame.gap, tuning.MOMENT)
        self._original = None if sample is None else (sample, frame)
        self.is_frozen, self._repeated_at = False, math.inf
        return False
