"""All octaves of one image, each cut in bands for the threads."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.values import DESCRIPTOR_LENGTH
from mopg_ros.vision.regions import Region
from mopg_ros.vision.sift._extrema import BORDER
from mopg_ros.vision.sift._octave import features_in_band
from mopg_ros.vision.sift._scale_space import INTERVALS

# Each band blurs over a hundred rows beyond its own, so a lower one is not worth a thread.
_LEAST_BAND = 200


class Effort(NamedTuple):
    """As the parameters `contrast_threshold`, `max_keypoints`, `max_megapixels` and `threads`."""

    contrast: float
    keypoints: int
    megapixels: float
    threads: int = 1


class Found(NamedTuple):
    keypoints: Array
    """Rows of x, y, size, angle in radians, and strength."""
    descriptors: Array

    @classmethod
    def joined(cls, parts: list["Found"]) -> "Found":
        return cls(*map(np.concatenate, zip(cls.nothing(), *parts, strict=True)))

    @classmethod
    def nothing(cls) -> "Found":
        return cls(np.zeros((0, 5)), np.zeros((0, DESCRIPTOR_LENGTH), np.uint8))

    def only(self, rows: Array) -> "Found":
        return Found(self.keypoints[rows], self.descriptors[rows])

    def strongest(self, count: int) -> "Found":
        if len(self.keypoints) <= count:
            return self
        return self.only(np.sort(np.argsort(-self.keypoints[:, 4], kind="stable")[:count]))


def search(gray: Array, effort: Effort, region: Region | None = None) -> Found:
    """The features of an 8-bit image or a region of it, from left to right, in its pixels."""
    x, y, width, height = region or (0, 0, *gray.shape[::-1])
    gray = gray[y : y + height, x : x + width]
    shrink = math.sqrt(gray.size / (effort.megapixels * 1e6))
    if shrink > 1:
        size = (max(round(width / shrink), 1), max(round(height / shrink), 1))
        gray = cv2.resize(gray, size, interpolation=cv2.INTER_AREA)
    found = _distinct(Found.joined(list(_bands_of(gray, effort)))).strongest(effort.keypoints)
    stretch = np.divide((width, height), gray.shape[::-1]) / 2
    found.keypoints[:, :2] = (found.keypoints[:, :2] + 0.5) * stretch - 0.5 + (x, y)
    found.keypoints[:, 2] *= 2 * stretch.mean()
    return found


def rehearse_sift() -> None:
    """Compile or load the kernels."""
    search(np.zeros((BORDER + 1, BORDER + 1), np.uint8), Effort(1.0, 1, 1.0))


def _bands_of(gray: Array, effort: Effort) -> Iterator[Found]:
    """With places and sigmas in the pixels of the first octave, which is twice the image's size."""
    source, (height, width) = np.array(gray, np.float32, order="C"), 2 * np.array(gray.shape)
    least, octave = 255 * effort.contrast / INTERVALS, 0
    with ThreadPoolExecutor(effort.threads) as pool:
        while min(height, width) > 2 * BORDER:
            following = np.empty((height // 2, width // 2), np.float32)
            count = min(max(height // _LEAST_BAND, 1), effort.threads)
            cuts = np.linspace(0, height, count + 1, dtype=int).tolist()
            first, *others = itertools.pairwise(cuts)
            given = source, not octave
            rest = [pool.submit(features_in_band, *given, r, least, following) for r in others]
            own = features_in_band(*given, first, least, following)
            for keypoints, descriptors in (own, *(each.result() for each in rest)):
                keypoints[:, :3] *= 2**octave
                yield Found(keypoints, descriptors)
            source, (height, width), octave = following, following.shape, octave + 1


def _distinct(found: Found) -> Found:
    """Sorted, and without those that several samples have led to."""
    order = np.lexsort(found.keypoints[:, [3, 1, 0]].T)
    rows = found.keypoints[order]
    return found.only(order[np.diff(rows, axis=0, prepend=np.inf).any(axis=1)])
