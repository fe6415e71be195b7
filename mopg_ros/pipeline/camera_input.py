"""One camera's topics, paired up for the detector."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.transform_tree import TransformUnavailable
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.camera_info import read_camera, unremoved_distortion, with_actual_window
from mopg_ros.io.messages.features import features_fields
from mopg_ros.io.messages.fields import (
    Fields,
    Message,
    frame_name,
    frame_of,
    header_fields,
    stamp_of,
)
from mopg_ros.io.messages.images import decode_depth, decode_gray, decode_pixels
from mopg_ros.io.messages.pictures import picture_fields
from mopg_ros.io.messages.stereo import camera_name
from mopg_ros.io.node_settings import CameraSettings
from mopg_ros.pipeline.mounts import Mounts, Transforms
from mopg_ros.values import MAX_PICTURE_PIXELS, Picture
from mopg_ros.vision.depth import has_proportions_of, pixel_scale, registered
from mopg_ros.vision.depth_kind import DepthReader
from mopg_ros.vision.detector import Detector

QUEUE_SIZE = 30
"""Most messages of each kind that are held for pairing."""


@dataclass(frozen=True, eq=False)
class PairedImage:
    """An image with its CameraInfo and its depth, not yet decoded."""

    image: Message
    info: Message
    depth: Message | None


class CameraInput:
    """Messages go in as they arrive, in any order. `now` is in seconds on any steady clock.

    Problems that cost an image or its depth go to `report`, as one line each.
    """

    def __init__(
        self,
        settings: CameraSettings,
        image_topic: str,
        report: Complain,
        transforms: Transforms | None = None,
    ) -> None:
        self.settings = settings
        self.rectified = settings.is_rectified(image_topic)
        self.expects_depth = False
        """Whether images should wait for depth; for the owner to set."""
        self.dropped = 0
        """How many images were pushed out while they waited for CameraInfo or depth."""
        self._report = report
        self._images: deque[tuple[float, Message]] = deque()
        self._infos: deque[Message] = deque(maxlen=QUEUE_SIZE)
        self._depths: deque[Message] = deque(maxlen=QUEUE_SIZE)
        self._sequence, self._transforms = 0, transforms
        self._depth_reader = DepthReader(report)
        self._lens: tuple[Message, bool] | None = None

    def add_image(self, image: Message, now: float) -> None:
        if len(self._images) == QUEUE_SIZE:
            self._images.popleft()
            self.dropped += 1
            self._report(f"dropped an image: {QUEUE_SIZE} were already waiting")
        self._images.append((now, image))

    def add_info(self, info: Message) -> None:
        self._infos.append(info)

    def add_depth(self, depth: Message) -> None:
        self._depths.append(depth)

    def set_depth_info(self, info: Message, depth_topic: str) -> None:
        """The calibration of a depth image that has a lens of its own."""
        self._lens = info, "rect" in depth_topic

    def frame_of(self, paired: PairedImage) -> str:
        return (
            frame_name(self.settings.camera_frame)
            or frame_of(paired.image)
            or frame_of(paired.info)
        )

    def clear(self) -> None:
        """Start again after time jumped back. The calibration still holds."""
        self._images.clear()
        self._depths.clear()

    def paired_images(self, now: float) -> Iterator[PairedImage]:
        """Take out the images that need wait no longer, in the order in which they came."""
        while self._images:
            arrival, image = self._images[0]
            overdue = now - arrival >= self.settings.pairing_timeout
            if not self._infos:
                if overdue:
                    self._report("images are arriving, but no CameraInfo")
                return
            stamp, depth = stamp_of(image), None
            if self.expects_depth and self.settings.use_depth:
                depth = self._depth_at(stamp)
                if depth is None:
                    if not overdue and all(stamp_of(other) < stamp for other in self._depths):
                        return
                    self._report("no depth within depth_tolerance of an image; using colour alone")
            self._images.popleft()
            info = min(reversed(self._infos), key=lambda info: abs(stamp_of(info) - stamp))
            yield PairedImage(image, info, depth)

    def detect(
        self,
        paired: PairedImage,
        detector: Detector,
        attention: Array | None = None,
        send_picture: Callable[[Fields], None] = lambda _: None,
        keypoint_regions: Array | None = None,
    ) -> Fields:
        """A FeatureDetections. Its Picture is sent before the search, to be decoded meanwhile.

        Raises InputError if the image cannot be used.
        """
        decode = decode_pixels if detector.settings.picture_megapixels else decode_gray
        pixels, info = decode(paired.image), paired.info
        rgb = pixels if pixels.ndim == 3 else None
        gray = pixels if rgb is None else cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
        if self.rectified:
            info = with_actual_window(info, *gray.shape[::-1])
        camera = read_camera(info, self.rectified)
        if (
            self.rectified
            and self.settings.pixels == "auto"
            and (shift := unremoved_distortion(info)) > 1
        ):
            self._report(
                f"only its name says that the image is rectified, and D would move it by "
                f"{shift:.0f} pixels: set pixels to raw if it comes so from the driver, or else to "
                "rectified"
            )
        if gray.shape != (camera.height, camera.width):
            raise InputError(
                f"the image is {gray.shape[1]}x{gray.shape[0]}, but its CameraInfo, with its "
                f"binning and region, says {camera.width}x{camera.height}"
            )
        stamp, frame = stamp_of(paired.image), self.frame_of(paired)
        regions = attention if self.settings.use_attention else None
        depth, stand_in = self._depth_of(paired, camera)
        picture_header = header_fields(stamp, camera_name(frame, info))

        def send_ahead(picture: Picture | None) -> None:
            if picture and stand_in is not None:
                picture = replace(picture, depth=stand_in)
            send_picture(picture_fields(picture, picture_header))

        features = detector.detect(
            gray,
            camera,
            stamp / NANOSECONDS,
            depth,
            regions,
            rgb,
            send_ahead=send_ahead,
            keypoint_regions=keypoint_regions,
        )
        self._sequence += 1
        header = header_fields(stamp, frame)
        return features_fields(
            features, header, info, rectified=self.rectified, sequence=self._sequence
        )

    def _depth_at(self, stamp: int) -> Message | None:
        nearest = min(self._depths, key=lambda depth: abs(stamp_of(depth) - stamp), default=None)
        tolerance = self.settings.depth_tolerance * NANOSECONDS
        return nearest if nearest and abs(stamp_of(nearest) - stamp) <= tolerance else None

    def registered_depth(self, paired: PairedImage, camera: Camera) -> Array | None:
        """Metres along z as that camera would see them, if the image has a usable depth."""
        return self._depth_of(paired, camera)[0]

    def _depth_of(self, paired: PairedImage, camera: Camera) -> tuple[Array | None, Array | None]:
        """The registered depth; or else, for one of other proportions than its lens, holes of that
        size. Sent in the picture, those tell the estimator why it must give no flag."""
        if paired.depth is None:
            return None, None
        frame, stand_in = self.frame_of(paired), None
        try:
            depth = decode_depth(paired.depth, self.settings.depth_unit)
            aligned = (own := frame_of(paired.depth)) in ("", frame, frame_of(paired.image))
            lens, pose = (camera, None) if aligned else self._lens_in(frame, own)
            if not has_proportions_of(depth, lens):
                step = math.ceil(math.sqrt(depth.size / MAX_PICTURE_PIXELS))
                stand_in = np.zeros_like(depth[::step, ::step])
            pixel_scale(depth, lens)
            z = self._depth_reader.along_z(depth, lens, self.settings.depth_kind)
            return z if z is None or pose is None else registered(z, lens, pose, camera), None
        except InputError as error:
            self._report(f"{error}; using colour alone")
            return None, stand_in

    def _lens_in(self, frame: str, own: str) -> tuple[Camera, Array]:
        problem = f"depth in {own!r} is not registered to images in {frame!r}"
        if self._lens is None or self._transforms is None:
            raise InputError(f"{problem}, and has no CameraInfo of its own")
        mounts = Mounts(self._transforms, {})
        try:
            pose = self._transforms.lookup(mounts.optical_of(frame), mounts.optical_of(own), 0)
        except TransformUnavailable as error:
            raise InputError(f"{problem}, and {error}") from None
        return read_camera(*self._lens), pose
