"""The node that turns one camera's images into FeatureDetections."""

import re
import sys
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.config import settings_from
from mopg_ros.io.messages.camera_info import lens_topic
from mopg_ros.io.messages.features import read_regions
from mopg_ros.io.messages.fields import CLOUD, Fields, Message, frame_of, stamp_of
from mopg_ros.io.messages.images import decode_gray
from mopg_ros.io.messages.pictures import picture_topic
from mopg_ros.io.messages.stereo import camera_name
from mopg_ros.io.messages.transports import raw_topic
from mopg_ros.io.node_settings import CameraSettings
from mopg_ros.msg import Attention, FeatureDetections, Picture
from mopg_ros.nodes.base.backlog import Backlog
from mopg_ros.nodes.base.node import QUEUE_DEPTH, WorkerNode, run
from mopg_ros.nodes.base.transforms import listen_to_static_tf
from mopg_ros.nodes.conversion import to_message
from mopg_ros.pipeline.camera_input import CameraInput, PairedImage
from mopg_ros.pipeline.stamps import MissingStamps
from mopg_ros.report.annotated_image import annotated_fields
from mopg_ros.vision.detector import Detector, DetectorSettings, limit_threads
from mopg_ros.vision.sift import rehearse_sift

_NAME = "sift_detector"
_ATTENTION, _KEYPOINTS = "pose_estimator/attention", "keypoints"


class SiftDetector:
    """Reads image, camera_info and depth, and writes features, their pictures and ~/annotated."""

    def __init__(self, node: WorkerNode) -> None:
        self._node = node
        settings, topic = (
            settings_from(CameraSettings, node.values),
            node.resolve_topic_name("image"),
        )
        self._input = CameraInput(
            settings, topic, node.complain, listen_to_static_tf(node, node.complain)
        )
        self._missing_stamps = MissingStamps(node.complain)
        self._detector = Detector()
        rehearse_sift()
        self._backlog: Backlog[PairedImage] = Backlog(lambda paired: paired.depth is not None)
        self._camera, self._keypoints = "", 0
        self._advice: dict[str, tuple[int, Array]] = {}
        """By topic, the latest stamp and regions."""
        self.configure(node.values)

        self._features = node.create_publisher(FeatureDetections, "features", QUEUE_DEPTH)
        pictures = picture_topic(node.resolve_topic_name("features"))
        self._pictures = node.create_publisher(Picture, pictures, QUEUE_DEPTH)
        self._annotated = node.create_publisher(Image, "~/annotated", 1)
        compressed = settings.compressed or raw_topic(topic) != topic
        node.listen(CameraInfo, "camera_info", self._input.add_info)
        depth = node.resolve_topic_name("depth")
        node.listen(_depth_type(node, depth), "depth", self._on_depth)
        if (lens := lens_topic(depth)) != node.resolve_topic_name("camera_info"):
            node.listen(CameraInfo, lens, partial(self._input.set_depth_info, depth_topic=depth))
        node.listen(Attention, _ATTENTION, partial(self._on_advice, _ATTENTION))
        keypoints = f"{node.resolve_topic_name(_ATTENTION)}/keypoints"
        node.listen(Attention, keypoints, partial(self._on_advice, _KEYPOINTS), watched=False)
        node.listen(CompressedImage if compressed else Image, "image", self._on_image)
        pixels = "rectified" if self._input.rectified else "raw"
        self.task = f"reading {pixels} images from {topic}"

    def configure(self, values: Mapping[str, Any]) -> None:
        camera = settings_from(CameraSettings, values)
        self._detector.settings = settings_from(DetectorSettings, values)
        self._input.settings = camera
        limit_threads(self._detector.settings.threads)

    def restart(self) -> None:
        self._input.clear()
        self._backlog.clear()
        self._detector, self._advice = Detector(self._detector.settings), {}

    pause = close = restart

    def work(self) -> bool:
        self._backlog.extend(("", paired) for paired in self._input.paired_images(time.monotonic()))
        return self._node.work_off(
            self._backlog, self._search, "images come faster than they can be searched"
        )

    def diagnose(self) -> list[Fields]:
        needed = ["image"]
        # One CameraInfo is enough, and some drivers send no more.
        if "camera_info" not in self._node.health.sources:
            needed.append("camera_info")
        if self._input.expects_depth and self._input.settings.use_depth:
            needed.append("depth")
        values = {"dropped: unpaired": self._input.dropped, "keypoints": self._keypoints}
        return [self._node.summary(self._node.silent(*needed), values)]

    def _search(self, paired: PairedImage) -> None:
        regions, wanted = (self._regions_for(paired, topic) for topic in (_ATTENTION, _KEYPOINTS))
        fields = self._input.detect(paired, self._detector, regions, self._send, wanted)
        self._features.publish(to_message(FeatureDetections, fields))
        self._node.answered(stamp_of(paired.image))
        self._camera = camera_name(fields["header"]["frame_id"], paired.info)
        self._keypoints = len(fields["sizes"])
        if self._annotated.get_subscription_count():
            marked = annotated_fields(decode_gray(paired.image), fields)
            self._annotated.publish(to_message(Image, marked))

    def _send(self, picture: Fields) -> None:
        self._pictures.publish(to_message(Picture, picture))

    def _on_depth(self, depth: Message) -> None:
        self._missing_stamps.mend("depth", depth, self._node.now())
        self._input.add_depth(depth)

    def _on_image(self, image: Message) -> None:
        if not self._node.active:
            return
        self._missing_stamps.mend("image", image, self._node.now())
        self._input.expects_depth = (
            self._node.count_publishers(self._node.resolve_topic_name("depth")) > 0
        )
        self._input.add_image(image, time.monotonic())

    def _on_advice(self, topic: str, message: Message) -> None:
        if frame_of(message) == self._camera:
            try:
                self._advice[topic] = stamp_of(message), read_regions(message.regions)
            except InputError as error:
                self._node.complain(f"ignored on attention: {error}")

    def _regions_for(self, paired: PairedImage, topic: str) -> Array | None:
        """The estimator's advice, unless it is too old to say where objects are now."""
        if topic not in self._advice:
            return None
        stamp, regions = self._advice[topic]
        age = (stamp_of(paired.image) - stamp) / NANOSECONDS
        return regions if 0 <= age <= self._detector.settings.sweep_period else None


def _depth_type(node: WorkerNode, topic: str) -> Any:
    """By its publisher's type if that is there already, and else by its name."""
    offered = {end.topic_type for end in node.get_publishers_info_by_topic(topic)}
    named = re.search("points|cloud", topic.rpartition("/")[2])
    if CLOUD in offered or (named and not offered):
        return PointCloud2
    return Image if raw_topic(topic) == topic else CompressedImage


def main() -> int:
    return run(lambda: WorkerNode(_NAME, SiftDetector), _NAME)


if __name__ == "__main__":
    sys.exit(main())
