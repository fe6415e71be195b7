"""Whether a camera has frozen: it sends one image again and again, with fresh stamps.

A simulator without noise, or a still picture that is published in a loop, does so too. So a repeat
is a fault only if the camera has moved since, or its images have differed by noise before.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._presence import LEAST_KEYPOINTS
from mopg_ros.values import Features

# Radians, and metres, by which a camera at rest may seem to move, and by which one has moved.
_AT_REST, _MOVED = 1e-4, 3e-3
_COMPARED_KEYPOINTS, _NOISY_PAIRS, _STRIDE = 24, 2, 4
# Levels of 255.
_MOST_NOISE = 8


class _Sample(NamedTuple):
    values: Array
    """An image's keypoints; or else its picture, if it was not searched; or nothing."""
    region: tuple[int, ...] | None = None
    """Of that picture."""

    @classmethod
    def of(cls, features: Features) -> "_Sample":
        if len(features) >= LEAST_KEYPOINTS:
            return cls(features.pixels)
        if features.searched is None or (picture := features.picture) is None:
            return cls(np.zeros(0))
        return cls(picture.colours.copy(), tuple(picture.region))

    def shared_with(self, other: "_Sample") -> "_Sample":
        """Of a picture, some of the pixels that both have, since a followed region jitters."""
        if self.region is None or other.region is None:
            return self
        values, region = self.values, self.region
        if all(each.region and each.values.shape[1] == each.region[2] for each in (self, other)):
            corners = np.array([self.region, other.region])
            first, last = corners[:, :2].max(axis=0), (corners[:, :2] + corners[:, 2:]).min(axis=0)
            (left, top), (width, height) = first - region[:2], np.maximum(last - first, 0)
            values, region = values[top:, left:][:height, :width], (*first, width, height)
        return _Sample(values[::_STRIDE, ::_STRIDE].astype(np.int16), region)


class RepeatDetector:
    """The detector searches a repeated image as it did the last, so its features repeat too."""

    def __init__(self) -> None:
        self.is_frozen = False
        self._original: tuple[_Sample, FrameInfo] | None = None
        self._noisy_pairs, self._repeated_at, self._usual_run = 0, math.inf, 0.0

    def is_repeat(self, features: Features, frame: FrameInfo) -> bool:
        """Whether this image must be left out. A driver that has been seen to repeat its images for
        a moment, and then go on, is not frozen before that time is up."""
        sample = _Sample.of(features)
        if self._original and len(sample.values) and len(self._original[0].values):
            original, step = self._original[0], frame.step_to(self._original[1], 1.0)
            before, after = original.shared_with(sample), sample.shared_with(original)
            if after.values.size and np.array_equal(before.values, after.values):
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
                self._noisy_pairs += _differ_by_noise(before, after)
        if self._repeated_at < math.inf:
            self._usual_run = min(frame.stamp - self._repeated_at + frame.gap, tuning.MOMENT)
        self._original, self.is_frozen, self._repeated_at = (
            (sample, frame),
            False,
            math.inf,
        )
        return False


def _differ_by_noise(before: _Sample, after: _Sample) -> bool:
    """Whether many keypoints are within a pixel of where they were, and none exactly; or most
    pixels are about as they were, and no row exactly."""
    if before.region != after.region or not after.values.size:
        return False
    if after.region is None:
        some = after.values[:: max(len(after.values) // _COMPARED_KEYPOINTS, 1), None]
        gaps = np.abs(some - before.values).max(axis=2).min(axis=1)
        return bool(gaps.min() > 0 and np.mean(gaps < 1) > 0.25)
    if before.values.shape != after.values.shape:
        return False
    gaps = np.abs(after.values - before.values).reshape(len(after.values), -1)
    return bool(gaps.any(axis=1).all() and np.median(gaps) < _MOST_NOISE)
