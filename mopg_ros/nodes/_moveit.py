"""~/collision_object and each model's grasp, where moveit_msgs is installed."""

from collections.abc import Mapping
from typing import Any

from rclpy.node import Node

from mopg_ros.io.messages.moveit import CollisionObjects, moveit_grasp_fields
from mopg_ros.io.messages.results import Result, best_copies
from mopg_ros.nodes.base.node import QUEUE_DEPTH
from mopg_ros.nodes.base.ros_versions import optional_message
from mopg_ros.nodes.conversion import to_message
from mopg_ros.values import ObjectModel

CollisionObject, Grasp = (optional_message("moveit_msgs", n) for n in ("CollisionObject", "Grasp"))
# Each message is a change, so none may be pushed out by a burst.
_SCENE_DEPTH = 1024


class MoveItOutputs:
    AVAILABLE = CollisionObject is not None

    def __init__(self, node: Node) -> None:
        self._node, self._scene, self._readers = node, CollisionObjects(), 0
        self._objects = node.create_publisher(CollisionObject, "~/collision_object", _SCENE_DEPTH)
        self._grasps: dict[str, Any] = {}

    def set_tokens(self, tokens: Mapping[str, str]) -> None:
        for token in self._grasps.keys() - tokens.values():
            self._node.destroy_publisher(self._grasps.pop(token))
        for token in tokens.values() - self._grasps.keys():
            self._grasps[token] = self._node.create_publisher(
                Grasp, f"~/{token}/grasp", QUEUE_DEPTH
            )

    def publish(
        self, result: Result, models: Mapping[str, ObjectModel], tokens: Mapping[str, str]
    ) -> None:
        if (readers := self._objects.get_subscription_count()) > self._readers:
            self._scene.start_again()
        self._readers = readers
        for change in self._scene.changes(result, models, tokens) if readers else ():
            self._objects.publish(to_message(CollisionObject, change))
        for model, index in best_copies(result).items():
            found, outlet = result.objects[index], self._grasps[tokens[model]]
            # The message has no flag, so it goes out only while ours is up.
            if found.grasp.feasible and outlet.get_subscription_count():
                outlet.publish(to_message(Grasp, moveit_grasp_fields(result, found, tokens[model])))
