"""SIFT on a stream of images, looking only near known objects where that is safe."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Features, Parameters, Picture, parameter, threads_parameter
from mopg_ros.vision.depth import depths_at
from mopg_ros.vision.regions import Region, disjoint, lie_in
from mopg_ros.vision.shrinking import picture_of
from mopg_ros.vision.sift import Effort, Found, search

# Pixels beyond which a search is coarse first, and the share of them that it then has.
_LARGE_IMAGE, _COARSE = 1_400_000, 0.25
# Pixels of a picture round the objects. It goes with every image, so it must be quick to send.
_LARGEST_CROP = 550_000
_THUMBNAIL_SIZE = (20, 15)
# Levels by which a thumbnail's cell changes when something arrives, and when it moves fast.
_SUDDEN_CHANGE, _FAST_CHANGE, _SAMPLE_STEP = 20, 40, 4
# The least seconds between two sweeps for such arrivals, lest a moving arm bring one an image.
_SWEEP_REST = 0.25
# Seconds between images over which pixels alone cannot follow an object.
_LONGEST_GAP = 0.22
# Two images show a still scene if no cell of this many differs by over so many levels. Such a
# scene is swept only once in so many periods.
_STILL_CELLS, _STILL_CHANGE, _STILL_PERIODS = (80, 60), 6, 8
Suspects = Callable[[Features], Array | None]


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
        "Time between searches of the whole frame while objects are followed, and eight times "
        "that while nothing changes; 0 searches all.",
        unit="s",
        limits=(0.0, 60.0),
    )
    picture_megapixels: float = parameter(
        2.5,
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


def sift(gray: Array, settings: DetectorSettings) -> tuple[Array, Array]:
    """Keypoints as rows of x, y, size and angle (radians), and their descriptors."""
    keypoints, descriptors = search(gray, _full_effort(settings))
    return keypoints[:, :4], descriptors


class _Plan(NamedTuple):
    """For an image between sweeps."""

    pictured: list[Region]
    searched: list[Region]
    objects: int
    """In the regions that are searched."""


class _Sweep(NamedTuple):
    stamp: float
    cells: Array
    """Its image, as `_STILL_CELLS`."""
    objects: int
    """How many were being followed then."""


class Detector:
    """Detects the features of one camera's images."""

    def __init__(self, settings: DetectorSettings | None = None) -> None:
        self.settings = settings or DetectorSettings()
        self._sweep_before: _Sweep | None = None
        self._pictured_at = -math.inf
        """The stamp of the last picture of a whole frame."""
        self._owes_depth = False
        """Whether that had none."""
        self._has_news, self._news_swept_at = False, -math.inf
        """Whether something has arrived since the last sweep; and the stamp of the last such."""
        self._thumbnail: Array | None = None
        self._sample, self._stamp = np.zeros(0, np.uint8), -math.inf
        self._repeats = self._distinct_images = 0
        self._plan: _Plan | None = None
        """That of the last image; None after a sweep."""

    def detect(
        self,
        gray: Array,
        camera: Camera,
        stamp: float = 0.0,
        depth: Array | None = None,
        attention: Array | None = None,
        rgb: Array | None = None,
        suspects: Suspects | None = None,
        send_ahead: Callable[[Picture | None], None] | None = None,
        keypoint_regions: Array | None = None,
    ) -> Features:
        """The features of an 8-bit grey image, with depths where `depth` (metres) has them.

        Only the `attention` regions (x, y, width, height) are searched, unless a sweep of the
        whole frame is due or something changed suddenly outside them. `rgb` is the same image in
        colour, which makes the features' picture tell more. Given `keypoint_regions`, only those
        are searched, unless something moves fast, or has changed over a long gap; the rest of the
        attention gets only the picture, and a still scene is seldom swept.

        With `Estimator.refinement_regions` as `suspects`, an image of over 1.4 megapixels is
        searched coarsely, and finely only in those regions. `send_ahead` gets the picture first.
        """
        if gray.shape != (camera.height, camera.width) or gray.dtype != np.uint8:
            raise InputError(
                f"the image is {gray.dtype} of shape {gray.shape}, but the camera is calibrated "
                f"for 8-bit grey at {camera.width}x{camera.height}"
            )
        if rgb is not None and rgb.shape != (*gray.shape, 3):
            raise InputError(f"the RGB image has shape {rgb.shape}, and the grey one {gray.shape}")
        most = 1e6 * self.settings.picture_megapixels
        if depth is not None and self._owes_depth:
            self._pictured_at = -math.inf
        plan = self._plan_for(gray, camera, stamp, attention, keypoint_regions if most else None)
        regions = plan.pictured if plan else [_whole(camera)]
        is_crop = regions != [_whole(camera)]
        self._owes_depth = self._owes_depth if is_crop else depth is None
        picture = picture_of(
            gray if rgb is None else rgb,
            depth,
            np.array(regions),
            min(most, _LARGEST_CROP) if is_crop else most,
        )
        if send_ahead:
            send_ahead(picture)
        found = self._follow(gray, plan) if plan else self._sweep(gray, camera, suspects)
        return _features(
            found,
            camera,
            depths=None if depth is None else depths_at(depth, found.keypoints[:, :2], camera),
            searched=np.reshape(plan.searched, (-1, 4)) if plan else None,
            picture=picture,
        )

    def _plan_for(
        self,
        gray: Array,
        camera: Camera,
        stamp: float,
        attention: Array | None,
        keypoint_regions: Array | None,
    ) -> _Plan | None:
        """None for a sweep. When a stream repeats an image, it is searched as before, so that
        the estimator can tell a frozen camera by its features."""
        gap, objects = self._count_repeats(gray, stamp), 0 if attention is None else len(attention)
        is_due = not 0 <= stamp - self._pictured_at < self.settings.sweep_period
        regions, is_late = disjoint(attention, camera), gap >= _LONGEST_GAP
        outside, inside = self._changes(gray, regions)
        may_rest = keypoint_regions is not None and not self._repeats and (is_due or is_late)
        is_still = may_rest and self._is_as_swept(gray, stamp, objects)
        is_smooth = inside <= _FAST_CHANGE and (is_still or not is_late)
        wanted = keypoint_regions if is_smooth and keypoint_regions is not None else attention
        is_due &= self._repeats != 1
        self._has_news |= bool(regions) and outside > _SUDDEN_CHANGE
        has_rested = self._repeats != 1 and not 0 <= stamp - self._news_swept_at < _SWEEP_REST
        if self._has_news and has_rested:
            self._plan, self._news_swept_at = None, stamp
        elif not regions or (is_due and not is_still):
            self._plan = None
        elif not (self._repeats == 1 or (self._repeats and self._plan)):
            # In place of a sweep all is still pictured, for what may be in a hand's way.
            pictured = [_whole(camera)] if is_due or outside > _SUDDEN_CHANGE else regions
            self._plan = _Plan(pictured, disjoint(wanted, camera), len(np.asarray(wanted)))
        if self._plan is None:
            self._sweep_before, self._has_news = _Sweep(stamp, _cells_of(gray), objects), False
        if self._plan is None or is_due:
            self._pictured_at = stamp
        return self._plan

    def _count_repeats(self, gray: Array, stamp: float) -> float:
        """Note whether the image is the last one again, and return the seconds since that."""
        sample, gap = gray[::_SAMPLE_STEP, ::_SAMPLE_STEP].copy(), stamp - self._stamp
        if not np.array_equal(sample, self._sample):
            self._repeats, self._distinct_images = 0, self._distinct_images + 1
        elif self._distinct_images > 1 and gap > 0:
            self._repeats += 1
        self._sample, self._stamp = sample, stamp
        return gap

    def _is_as_swept(self, gray: Array, stamp: float, objects: int) -> bool:
        """Whether the last sweep is recent, brought no news, and saw what this image shows."""
        last, longest = self._sweep_before, _STILL_PERIODS * self.settings.sweep_period
        if last is None or last.objects != objects or not 0 <= stamp - last.stamp < longest:
            return False
        return int(cv2.absdiff(last.cells, _cells_of(gray)).max()) <= _STILL_CHANGE

    def _sweep(self, gray: Array, camera: Camera, suspects: Suspects | None) -> Found:
        effort = _full_effort(self.settings)
        megapixels = min(effort.megapixels, gray.size / 1e6)
        if suspects is None or 1e6 * megapixels <= _LARGE_IMAGE:
            return search(gray, effort)
        coarse = search(gray, effort._replace(megapixels=_COARSE * megapixels))
        if (suspected := suspects(_features(coarse, camera))) is None:
            return search(gray, effort)
        parts = [coarse.only(~lie_in(coarse.keypoints[:, :2], suspected))]
        for region in disjoint(suspected, camera):
            share = region[2] * region[3] / gray.size
            fine = search(gray, effort._replace(megapixels=share * effort.megapixels), region)
            parts.append(fine.only(lie_in(fine.keypoints[:, :2], suspected)))
        return Found.joined(parts).strongest(effort.keypoints)

    def _follow(self, gray: Array, plan: _Plan) -> Found:
        if not (regions := plan.searched):
            return Found.nothing()
        # A region holds more than one object where several were joined.
        settings, objects = self.settings, plan.objects / len(regions)
        effort = Effort(
            settings.contrast_threshold,
            min(round(objects * settings.follow_keypoints), settings.max_keypoints),
            min(objects * settings.follow_megapixels, settings.max_megapixels),
        )
        return Found.joined([search(gray, effort, region) for region in regions])

    def _changes(self, gray: Array, regions: list[Region]) -> tuple[int, int]:
        """The largest since the last image: outside the regions, and anywhere."""
        previous = self._thumbnail
        self._thumbnail = cv2.resize(gray, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA)
        if previous is None:
            return 255, 255
        anywhere = int((change := cv2.absdiff(previous, self._thumbnail)).max())
        cells = np.divide(_THUMBNAIL_SIZE, gray.shape[::-1])
        for x, y, width, height in regions:
            (left, top), (right, bottom) = np.rint(cells * [[x, y], [x + width, y + height]])
            change[int(top) : int(bottom), int(left) : int(right)] = 0
        return int(change.max()), anywhere


def _whole(camera: Camera) -> Region:
    return 0, 0, camera.width, camera.height


def _cells_of(gray: Array) -> Array:
    return cv2.resize(gray, _STILL_CELLS, interpolation=cv2.INTER_AREA)


def _full_effort(settings: DetectorSettings) -> Effort:
    limits = settings.max_keypoints, settings.max_megapixels, settings.threads
    return Effort(settings.contrast_threshold, *limits)


def _features(found: Found, camera: Camera, **rest: Any) -> Features:
    pixels, (sizes, angles) = found.keypoints[:, :2], found.keypoints[:, 2:4].T
    return Features(camera, pixels, sizes, angles, found.descriptors, **rest)
