"""The topics on which the estimator's results go out."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from mopg_ros.io import result_messages
from mopg_ros.io.names import ros_names
from mopg_ros.io.result_messages import Result
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.nodes._transforms import TF_QOS
from mopg_ros.nodes.conversion import to_message

_DEPTH = 10


class Outputs:
    """~/objects, /tf, and each model's ~/MODEL/pose and ~/MODEL/graspable."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._objects = node.create_publisher(ObjectPoseArray, "~/objects", _DEPTH)
        self._tf = node.create_publisher(TFMessage, "/tf", TF_QOS)
        self._tokens: dict[str, str] = {}
        self._poses: dict[str, Any] = {}
        self._flags: dict[str, Any] = {}

    def set_models(self, names: Iterable[str]) -> None:
        """Advertise these models' topics, and withdraw any others with their flags lowered."""
        tokens = ros_names(names)
        for model, _ in self._tokens.items() - tokens.items():
            self._flags[model].publish(Bool(data=False))
            self._node.destroy_publisher(self._flags.pop(model))
            self._node.destroy_publisher(self._poses.pop(model))
        advertise = self._node.create_publisher
        for model, token in tokens.items() - self._tokens.items():
            self._flags[model] = advertise(Bool, f"~/{token}/graspable", _DEPTH)
            self._poses[model] = advertise(PoseWithCovarianceStamped, f"~/{token}/pose", _DEPTH)
            if token != model:
                self._node.get_logger().info(f"the topics of {model!r} are under ~/{token}")
        self._tokens = tokens

    def publish(self, result: Result, *, frames: bool) -> None:
        fields = result_messages.objects_fields(result, self._tokens)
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
            self._tf.publish(to_message(TFMessage, {"transforms": transforms}))
