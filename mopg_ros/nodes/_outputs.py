"""The topics on which the estimator's results go out."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import LivelinessPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from mopg_ros.io.messages.fields import Message
from mopg_ros.io.messages.markers import markers_fields, warm_up_markers
from mopg_ros.io.messages.names import ros_names
from mopg_ros.io.messages.results import Result, detections_fields
from mopg_ros.io.messages.surfaces import surfaces_fields
from mopg_ros.io.messages.topics import (
    DETAILS,
    FRAMES,
    GRASPS,
    MARKERS,
    OBJECTS,
    SURFACES,
    flag_topic,
    pose_topic,
    publications,
    twist_topic,
)
from mopg_ros.msg import GraspDetailArray, ObjectPoseArray, RankedGraspArray
from mopg_ros.nodes._moveit import MoveItOutputs
from mopg_ros.nodes._watchdog import Watchdog
from mopg_ros.nodes.base.node import QUEUE_DEPTH
from mopg_ros.nodes.base.ros_versions import events, optional_message
from mopg_ros.nodes.base.transforms import TF_QOS
from mopg_ros.nodes.conversion import to_message
from mopg_ros.values import ObjectModel

Detection3DArray = optional_message("vision_msgs", "Detection3DArray")

# Markers expire, lest a node that has died leave a green grasp behind.
_LEAST_MARKER_LIFETIME = 2.0
# The middleware tells readers of a node that was killed, once its lease has run out.
_FLAG_QOS = QoSProfile(
    depth=QUEUE_DEPTH,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=1),
)


class Outputs:
    """~/objects, ~/grasps, ~/detections, /tf, each model's pose, twist and flag, and those for
    viewers and for MoveIt."""

    def __init__(self, node: Node, marker_period: float) -> None:
        warm_up_markers()
        self._node = node
        self._markers = node.create_publisher(MarkerArray, MARKERS, QUEUE_DEPTH)
        self._surfaces = node.create_publisher(PointCloud2, SURFACES, 1)
        self._moveit = MoveItOutputs(node) if MoveItOutputs.AVAILABLE else None
        self._marker_period, self._drawn_at = marker_period, -math.inf
        self._detections = Detection3DArray and node.create_publisher(
            Detection3DArray, "~/detections", QUEUE_DEPTH
        )
        self._models: Mapping[str, ObjectModel] = {}
        self._outlets: dict[str, Any] = {}
        self._advertise(ObjectPoseArray, OBJECTS)
        self._advertise(RankedGraspArray, GRASPS, _FLAG_QOS)
        self._advertise(GraspDetailArray, DETAILS)
        self._advertise(TFMessage, FRAMES, TF_QOS)
        self._broadcast: deque[str] = deque(maxlen=2 * TF_QOS.depth)
        self.tokens: dict[str, str] = {}
        self.latest = Result(0, "", None, [])
        self._watchdog = Watchdog(self._expire)

    def close(self) -> None:
        self._watchdog.close()

    def set_models(self, models: Mapping[str, ObjectModel]) -> None:
        """Advertise these models' topics, and withdraw any others with their flags lowered."""
        with self._watchdog.lock:
            self._set_models(models)

    def publish(self, result: Result, *, frames: bool, lifetime: float = math.inf) -> None:
        """Unless another result follows within `lifetime` seconds, its flags are lowered."""
        with self._watchdog.lock:
            self._publish(result, frames)
            self._watchdog.allow(lifetime)

    def _set_models(self, models: Mapping[str, ObjectModel]) -> None:
        tokens = ros_names(models)
        for _, token in self.tokens.items() - tokens.items():
            self._outlets[flag_topic(token)].publish(Bool(data=False))
            for topic in (flag_topic(token), pose_topic(token), twist_topic(token)):
                self._node.destroy_publisher(self._outlets.pop(topic))
        for model, token in tokens.items() - self.tokens.items():
            self._advertise(Bool, flag_topic(token), _FLAG_QOS)
            self._advertise(PoseWithCovarianceStamped, pose_topic(token))
            self._advertise(TwistWithCovarianceStamped, twist_topic(token))
            if token != model:
                self._node.get_logger().info(f"the topics of {model!r} are under ~/{token}")
        self._models, self.tokens = models, tokens
        self.latest = replace(
            self.latest, objects=[o for o in self.latest.objects if o.model in models]
        )
        if self._moveit:
            self._moveit.set_tokens(tokens)

    def _publish(self, result: Result, frames: bool) -> None:
        self.latest = result
        unread = {name for name, own in self._outlets.items() if not own.get_subscription_count()}
        for topic, _, fields in publications(result, self.tokens, unread):
            if topic == FRAMES:
                if not frames:
                    continue
                self._broadcast.append(fields["transforms"][0]["child_frame_id"])
            if topic not in unread:
                outlet = self._outlets[topic]
                outlet.publish(to_message(outlet.msg_type, fields))
        if self._detections and self._detections.get_subscription_count():
            fields = detections_fields(result, self._models, self.tokens)
            self._detections.publish(to_message(Detection3DArray, fields))
        if self._moveit:
            self._moveit.publish(result, self._models, self.tokens)
        if self._markers.get_subscription_count() or self._surfaces.get_subscription_count():
            self._draw(result)

    def attach(self, object_id: int, link: str, touch_links: list[str]) -> None:
        """Tell MoveIt that an object of the latest result is fixed to a link."""
        found = next((found for found in self.latest.objects if found.id == object_id), None)
        if self._moveit and link and found and found.grasp.reason != "held":
            own = self._models[found.model], self.tokens[found.model]
            links = {"link_name": link, "touch_links": touch_links}
            with self._watchdog.lock:
                self._moveit.attach(self.latest, found, *own, links)

    def detach(self, ids: list[int]) -> None:
        if self._moveit:
            with self._watchdog.lock:
                self._moveit.detach(ids)

    def lower_flags(self, result: Result, reason: str, detail: str) -> None:
        """The last word of a node that stops working, for a while or for good."""
        down: Any = {"feasible": False, "probability": 0.0, "reason": reason, "detail": detail}
        objects = [
            found
            if found.grasp.reason == "held"
            else replace(found, grasp=replace(found.grasp, **down), alternatives=())
            for found in result.objects
        ]
        self.publish(replace(result, camera=None, objects=objects), frames=False)

    def _expire(self) -> None:
        self.lower_flags(self.latest, "stale", "the node is busy, and has fused no image since")

    def is_echo(self, tf: Message) -> bool:
        """Whether a TFMessage is one that was lately published here."""
        return bool(tf.transforms) and tf.transforms[0].child_frame_id in self._broadcast

    def _advertise(self, kind: type, topic: str, qos: Any = QUEUE_DEPTH) -> None:
        # rclpy polls every event handler between any two messages, and there are three to a model.
        quiet = events.PublisherEventCallbacks(use_default_callbacks=False)
        self._outlets[topic] = self._node.create_publisher(kind, topic, qos, event_callbacks=quiet)

    def _draw(self, result: Result) -> None:
        # Answers to images are thinned out. The idle timer then draws whatever was passed over.
        if result.camera is not None and time.monotonic() - self._drawn_at < self._marker_period:
            return
        self._drawn_at = time.monotonic()
        if self._markers.get_subscription_count():
            lifetime = max(_LEAST_MARKER_LIFETIME, 3 * self._marker_period)
            fields = markers_fields(result, self._models, self.tokens, lifetime)
            self._markers.publish(to_message(MarkerArray, fields))
        if self._surfaces.get_subscription_count():
            self._surfaces.publish(to_message(PointCloud2, surfaces_fields(result, self._models)))
