"""An image, a folder of images or a video, and what is known of the lens that took it."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.camera_file import CameraFile
from mopg_ros.io.images import (
    exif_focal_length,
    exif_time,
    exif_turns,
    exif_zoom,
    images_in,
    read_picture,
)
from mopg_ros.io.scene import SceneImage
from mopg_ros.io.videos import MAX_FRAMES, USUAL_RATE, VIDEO_SUFFIXES, Video

# Relative errors of a focal length: EXIF's is rounded and ignores focusing. Judged.
_EXIF_ERROR, _FOV_ERROR = 0.03, 0.05
_PHOTOS_A_SECOND = 2.0


class Still(NamedTuple):
    name: str
    stamp: float
    gray: Array
    rgb: Array | None
    focal: float | None
    """In pixels, by EXIF."""
    turns: int = 0
    """The quarter turns clockwise by which EXIF has set it upright."""


class Footage:
    """Each image is decoded when it is asked for."""

    def __init__(self, path: Path, report: Complain) -> None:
        self.path, self.files = path, []
        self.video = None
        if path.is_dir():
            self.files = images_in(path)
            if not 0 < len(self.files) <= MAX_FRAMES:
                count = len(self.files) or "no"
                raise InputError(f"{path} has {count} images; it needs 1 to {MAX_FRAMES}")
        elif path.suffix.lower() in VIDEO_SUFFIXES:
            self.video = Video(path, report)
        else:
            self.files = [path]

    def __len__(self) -> int:
        return len(self.files if self.video is None else self.video)

    def __iter__(self) -> Iterator[Still]:
        if self.video is not None:
            for number, (stamp, frame) in enumerate(self.video):
                yield Still(
                    f"frame {number}", stamp, cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY), frame, None
                )
        for file, stamp in zip(self.files, self.stamps, strict=True):
            (gray, rgb), share = read_picture(file), exif_focal_length(file)
            focal = share and share * math.hypot(*gray.shape)
            yield Still(file.name, stamp, gray, rgb, focal, exif_turns(file))

    @cached_property
    def stamps(self) -> list[float]:
        """Of the files: EXIF's if they all rise, or else those of a video's frames."""
        times = list(itertools.takewhile(bool, (exif_time(file) or 0.0 for file in self.files)))
        if len(times) == len(self.files) and all(a < b for a, b in pairwise(times)):
            return [time - times[0] for time in times]
        return [number / USUAL_RATE for number in range(len(self.files))]

    @property
    def rate(self) -> float:
        """Images a second at which to show it."""
        if self.video is not None:
            return self.video.rate
        return max((len(self) - 1) / (self.stamps[-1] or 1.0), _PHOTOS_A_SECOND)


class FootageScene:
    """Footage with a camera for each image: by a file, a field of view in degrees, or EXIF."""

    has_camera_poses = False

    def __init__(
        self,
        footage: Footage,
        file: CameraFile | None,
        fov: float | None,
        report: Complain,
        across_longer_side: bool = False,
        offer: str = "",
    ) -> None:
        """The field of view is from left to right, unless it is `across_longer_side`. The `offer`
        ends the error for footage whose lens is unknown."""
        self._footage, self._file, self._fov, self._report = footage, file, fov, report
        self._across_longer_side = across_longer_side
        self.path, self.rate = footage.path, footage.rate
        self.focal_error, self.source = 0.0, ""
        """Of a guessed focal length, and where that comes from."""
        if fov:
            self.focal_error, self.source = (
                _FOV_ERROR,
                "--long-fov" if across_longer_side else "--fov",
            )
        elif not file:
            self.focal_error, self.source = _EXIF_ERROR, "EXIF"
            for path in footage.files or [self.path]:
                if footage.video is not None or not exif_focal_length(path):
                    raise InputError(
                        f"{path} does not tell its focal length: give --camera "
                        f"FILE.yaml, or --long-fov DEGREES (about 65 for a phone){offer}"
                    )
                if (zoom := exif_zoom(path)).unclear:
                    report(
                        f"a photo has a digital zoom of {zoom.ratio:.3g}, which its focal length "
                        f"is taken {'to leave out' if zoom.left_out else 'to include'}; if that is "
                        "wrong, so is the range by that factor: give --long-fov or --camera"
                    )

    def __len__(self) -> int:
        return len(self._footage)

    def __iter__(self) -> Iterator[SceneImage]:
        for number, still in enumerate(self._footage):
            file = still.name if self._footage.video is None else ""
            yield SceneImage(
                number, still.stamp, self._camera(still), still.gray, None, None, still.rgb, file
            )

    def _camera(self, still: Still) -> Camera:
        height, width = still.gray.shape
        if self._file:
            return self._file.for_image(width, height, still.turns)
        if not self._fov:
            return Camera.centred(still.focal or 0.0, width, height)
        if height > width and not self._across_longer_side:
            self._report(
                "the picture is upright, and --fov is from left to right; for a phone's usual "
                "figure, which is across the longer side, give --long-fov"
            )
        side = max(width, height) if self._across_longer_side else width
        return Camera.centred(side / 2 / math.tan(math.radians(self._fov) / 2), width, height)
