"""SIFT on a stream of images, looking only near known objects where that is safe."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import DESCRIPTOR_LENGTH, Features, Parameters, parameter, threads_parameter
from mopg_ros.vision.depth import depths_at
from mopg_ros.vision.shrinking import picture_of

# OpenCV doubles the image about pixel corners but halves coordinates about pixel centres.
_UPSCALING_OFFSET = 0.25
# Crops start on this grid, so that their pyramids sample the same pixels as the whole frame's.
_GRID = 8
# Pixels: of an image that is searched in strips, of a strip, and beyond each of its sides.
_LARGE, _STRIP_PIXELS, _STRIP_OVERLAP = 1_400_000, 750_000, 64
_THUMBNAIL_SIZE = (20, 15)
_SUDDEN_CHANGE = 20


@dataclass(frozen=True, kw_only=True)
class DetectorSettings(Parameters):
    contrast_threshold: float = parameter(
        0.02, "SIFT's contrast threshold; lower finds more in dim light.", limits=(0.001, 0.2)
    )
    max_keypoints: int = parameter(
        30_000, "Most keypoints in an image; the strongest stay.", limits=(10, 100_000)
    )
    max_megapixels: float = parameter(
        2.5, "Larger images are shrunk to this size for detection.", limits=(0.01, 20.0)
    )
    follow_megapixels: float = parameter(
        0.035,
        "Between sweeps, a larger region round an object is shrunk to this size for detection.",
        limits=(0.01, 20.0),
    )
    follow_keypoints: int = parameter(
        300,
        "Between sweeps, the most keypoints for each object; the strongest stay.",
        limits=(10, 100_000),
    )
    sweep_period: float = parameter(
        0.75,
        "Time between searches of the whole frame while objects are followed; 0 searches all.",
        unit="s",
        limits=(0.0, 60.0),
    )
    picture_megapixels: float = parameter(
        0.55,
        "The pixels that go with the features are shrunk to this size; 0 sends none.",
        limits=(0.0, 4.0),
    )
    threads: int = threads_parameter()


def limit_threads(count: int) -> None:
    """Bound the threads of OpenCV and of the linear algebra libraries, for the whole process."""
    cv2.setNumThreads(count)
    threadpool_limits(count)
    # For SciPy's own copy of OpenBLAS, which may load later.
    os.environ["OPENBLAS_NUM_THREADS"] = str(count)


def sift(gray: Array, settings: DetectorSettings, frugal: bool = False) -> tuple[Array, Array]:
    """Keypoints as rows of x, y, size and angle (radians), and their descriptors.

    OpenCV takes 240 bytes a pixel, so a `frugal` search takes a large image in strips.
    """
    shrink = math.sqrt(gray.size / (settings.max_megapixels * 1e6))
    shape = gray.shape
    if shrink > 1:
        size = (max(round(shape[1] / shrink), 1), max(round(shape[0] / shrink), 1))
        gray = cv2.resize(gray, size, interpolation=cv2.INTER_AREA)
    detector = cv2.SIFT_create(  # type: ignore[attr-defined]
        settings.max_keypoints, 3, settings.contrast_threshold, 10, 1.6, cv2.CV_8U
    )
    strips = math.ceil(gray.size / _STRIP_PIXELS) if frugal and gray.size > _LARGE else 1
    found, descriptors = _in_strips(detector, gray, strips) if min(gray.shape) > 7 else ((), None)
    if not found:
        return np.zeros((0, 4)), np.zeros((0, DESCRIPTOR_LENGTH), np.uint8)
    if len(found) > settings.max_keypoints:
        # OpenCV keeps all that tie with the weakest.
        order = np.argsort([-keypoint.response for keypoint in found], kind="stable")
        strongest = order[: settings.max_keypoints]
        found, descriptors = [found[i] for i in strongest], np.asarray(descriptors)[strongest]
    stretch = np.divide(shape, gray.shape)[::-1]
    pixels = (np.asarray(cv2.KeyPoint.convert(found), float) - _UPSCALING_OFFSET + 0.5) * stretch
    sizes = np.array([keypoint.size for keypoint in found]) * stretch.mean()
    angles = np.radians([keypoint.angle for keypoint in found])
    return np.column_stack([pixels - 0.5, sizes, angles]), np.asarray(descriptors)


def _in_strips(detector: Any, gray: Array, count: int) -> tuple[Any, Any]:
    """Each overlapping strip gives the keypoints whose centres lie in its own part."""
    if count == 1:
        return tuple(detector.detectAndCompute(gray, None))
    width, found, rows = gray.shape[1], [], []
    step = math.ceil(width / count / _STRIP_OVERLAP) * _STRIP_OVERLAP
    for start in range(0, width, step):
        left = max(start - _STRIP_OVERLAP, 0)
        strip = gray[:, left : start + step + _STRIP_OVERLAP]
        keypoints, descriptors = detector.detectAndCompute(strip, None)
        for k, keypoint in enumerate(keypoints):
            x, y = keypoint.pt
            if start <= left + x < start + step:
                keypoint.pt = left + x, y
                found.append(keypoint)
                rows.append(descriptors[k])
    return found, np.array(rows)


class Detector:
    """Detects the features of one camera's images."""

    def __init__(self, settings: DetectorSettings | None = None) -> None:
        self.settings = settings or DetectorSettings()
        self._last_sweep = -math.inf
        self._thumbnail: Array | None = None

    def detect(
        self,
        gray: Array,
        camera: Camera,
        stamp: float = 0.0,
        depth: Array | None = None,
        attention: Array | None = None,
        rgb: Array | None = None,
    ) -> Features:
        """The features of an 8-bit grey image, with depths where `depth` (metres) has them.

        Only the `attention` regions (x, y, width, height) are searched, unless a sweep of the
        whole frame is due or something changed suddenly outside them. `rgb` is the same image in
        colour, which makes the features' picture tell more.
        """
        if gray.shape != (camera.height, camera.width) or gray.dtype != np.uint8:
            raise InputError(
                f"the image is {gray.dtype} of shape {gray.shape}, but the camera is calibrated "
                f"for 8-bit grey at {camera.width}x{camera.height}"
            )
        if rgb is not None and rgb.shape != (*gray.shape, 3):
            raise InputError(f"the RGB image has shape {rgb.shape}, and the grey one {gray.shape}")
        regions = _disjoint(attention, camera)
        changed = self._changed_outside(gray, regions)
        due = not 0 <= stamp - self._last_sweep < self.settings.sweep_period
        sweep = changed or due or not regions
        if sweep:
            self._last_sweep, regions = stamp, [(0, 0, camera.width, camera.height)]
            settings = self.settings
        else:
            settings = _following(self.settings, len(np.asarray(attention)) / len(regions))
        crops = [sift(gray[y : y + h, x : x + w], settings, True) for x, y, w, h in regions]
        for (keypoints, _), region in zip(crops, regions, strict=True):
            keypoints[:, :2] += region[:2]
        keypoints, descriptors = (np.concatenate(part) for part in zip(*crops, strict=True))
        most = 1e6 * self.settings.picture_megapixels
        return Features(
            camera,
            pixels=keypoints[:, :2],
            sizes=keypoints[:, 2],
            angles=keypoints[:, 3],
            descriptors=descriptors,
            depths=None if depth is None else depths_at(depth, keypoints[:, :2], camera),
            searched=None if sweep else np.array(regions),
            picture=picture_of(gray if rgb is None else rgb, depth, np.array(regions), most),
        )

    def _changed_outside(self, gray: Array, regions: list[tuple[int, ...]]) -> bool:
        previous = self._thumbnail
        self._thumbnail = cv2.resize(gray, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA)
        if previous is None:
            return True
        change = cv2.absdiff(previous, self._thumbnail)
        cells = np.divide(_THUMBNAIL_SIZE, gray.shape[::-1])
        for x, y, width, height in regions:
            (left, top), (right, bottom) = np.rint(cells * [[x, y], [x + width, y + height]])
            change[int(top) : int(bottom), int(left) : int(right)] = 0
        return bool(change.max() > _SUDDEN_CHANGE)


def _following(settings: DetectorSettings, objects: float) -> DetectorSettings:
    """For a region round so many objects: more than one where regions were joined."""
    return replace(
        settings,
        max_megapixels=min(objects * settings.follow_megapixels, settings.max_megapixels),
        max_keypoints=min(round(objects * settings.follow_keypoints), settings.max_keypoints),
    )


def _disjoint(attention: Array | None, camera: Camera) -> list[tuple[int, ...]]:
    """Clip regions to the image and join those that overlap, lest a keypoint count twice."""
    boxes: list[Array] = []
    for x, y, width, height in np.asarray([] if attention is None else attention, np.int64):
        box = np.clip([[x - x % _GRID, y - y % _GRID], [x + width, y + height]], 0, None)
        box = np.minimum(box, [camera.width, camera.height])
        if (box[1] <= box[0]).any():
            continue
        while overlaps := [
            i for i, b in enumerate(boxes) if (b[0] < box[1]).all() and (box[0] < b[1]).all()
        ]:
            other = boxes.pop(overlaps[0])
            box = np.array([np.minimum(box[0], other[0]), np.maximum(box[1], other[1])])
        boxes.append(box)
    return [(*box[0].tolist(), *(box[1] - box[0]).tolist()) for box in boxes]
