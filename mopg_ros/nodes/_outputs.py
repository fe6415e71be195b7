"""The topics on which the estimator's results go out."""

import math
import time
from collections import deque
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from mopg_ros.estimator.model import ObjectModel
from mopg_ros.io import result_messages
from mopg_ros.io.marker_messages import markers_fields, warm_up_markers
from mopg_ros.io.messages import Message
from mopg_ros.io.names import ros_names
from mopg_ros.io.result_messages import Result
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.nodes._transforms import TF_QOS
from mopg_ros.nodes.conversion import to_message

try:
    Detection3DArray = import_module("vision_msgs.msg").Detection3DArray
except ImportError:
    Detection3DArray = None

_DEPTH = 10
# Markers expire, lest a node that has died leave a green grasp behind.
_LEAST_MARKER_LIFETIME = 2.0


class Outputs:
    """~/objects, ~/detections, ~/markers, /tf, and each model's ~/MODEL/pose and graspable."""

    def __init__(self, node: Node, marker_period: float) -> None:
        warm_up_markers()
        self._node = node
        self._markers = node.create_publisher(MarkerArray, "~/markers", _DEPTH)
        self._marker_period, self._drawn_at = marker_period, -math.inf
        self._detections = Detection3DArray and node.create_publisher(
            Detection3DArray, "~/detections", _DEPTH
        )
        self._models: Mapping[str, ObjectModel] = {}
        self._objects = node.create_publisher(ObjectPoseArray, "~/objects", _DEPTH)
        self._tf = node.create_publisher(TFMessage, "/tf", TF_QOS)
        self._broadcast: deque[str] = deque(maxlen=2 * TF_QOS.depth)
        self.tokens: dict[str, str] = {}
        self._poses: dict[str, Any] = {}
        self._flags: dict[str, Any] = {}

    def set_models(self, models: Mapping[str, ObjectModel]) -> None:
        """Advertise these models' topics, and withdraw any others with their flags lowered."""
        tokens = ros_names(models)
        for model, _ in self.tokens.items() - tokens.items():
            self._flags[model].publish(Bool(data=False))
            self._node.destroy_publisher(self._flags.pop(model))
            self._node.destroy_publisher(self._poses.pop(model))
        advertise = self._node.create_publisher
        for model, token in tokens.items() - self.tokens.items():
            self._flags[model] = advertise(Bool, f"~/{token}/graspable", _DEPTH)
            self._poses[model] = advertise(PoseWithCovarianceStamped, f"~/{token}/pose", _DEPTH)
            if token != model:
                self._node.get_logger().info(f"the topics of {model!r} are under ~/{token}")
        self._models, self.tokens = models, tokens

    def publish(self, result: Result, *, frames: bool) -> None:
        fields = result_messages.objects_fields(result, self.tokens)
        header, objects = fields["header"], fields["objects"]
        best = result_messages.best_copies(result)
        # Poses go first, so that whoever acts on a flag already has the pose that it is about.
        for model, index in best.items():
            pose = result_messages.heaviest_pose_fields(header, objects[index])
            self._poses[model].publish(to_message(PoseWithCovarianceStamped, pose))
        for model, flag in self._flags.items():
            feasible = model in best and result.objects[best[model]].grasp.feasible
            flag.publish(Bool(data=bool(feasible)))
        self._objects.publish(to_message(ObjectPoseArray, fields))
        if frames and best and result.frame:
            transforms = [
                result_messages.object_frame_fields(header, written)
                for written, found in zip(objects, result.objects, strict=True)
                if found.reported
            ]
            self._broadcast.append(transforms[0]["child_frame_id"])
            self._tf.publish(to_message(TFMessage, {"transforms": transforms}))
        if self._detections and self._detections.get_subscription_count():
            fields = result_messages.detections_fields(result, self._models, self.tokens)
            self._detections.publish(to_message(Detection3DArray, fields))
        if self._markers.get_subscription_count():
            self._draw(result)

    def is_echo(self, tf: Message) -> bool:
        """Whether a TFMessage is one that was lately published here."""
        return bool(tf.transforms) and tf.transforms[0].child_frame_id in self._broadcast

    def _draw(self, result: Result) -> None:
        # Answers to images are thinned out. The idle timer then draws whatever was passed over.
        if result.camera is not None and time.monotonic() - self._drawn_at < self._marker_period:
            return
        self._drawn_at = time.monotonic()
        lifetime = max(_LEAST_MARKER_LIFETIME, 3 * self._marker_period)
        fields = markers_fields(result, self._models, self.tokens, lifetime)
        self._markers.publish(to_message(MarkerArray, fields))
