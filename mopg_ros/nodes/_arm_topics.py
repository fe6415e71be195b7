"""The topics robot_description and joint_states."""

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from mopg_ros._common import InputError, inside_of
from mopg_ros.estimator import Estimator
from mopg_ros.io.messages.fields import Message
from mopg_ros.io.robot_file import load_robot
from mopg_ros.nodes._black_box import BlackBox
from mopg_ros.nodes.base.node import WorkerNode
from mopg_ros.pipeline.arm_input import ArmInput

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Joints come hundreds of times a second, and a busy node needs only the last few.
_JOINT_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


class ArmTopics:
    """The joints are read only once there is a description."""

    def __init__(self, node: WorkerNode, arm: ArmInput, black_box: BlackBox) -> None:
        self._node, self._arm, self._black_box = node, arm, black_box
        self._file, self._published = "", ""
        self._joints: Any = None
        node.create_subscription(String, "robot_description", self._on_description, _LATCHED)

    def use_file(self, path: str, estimator: Estimator) -> None:
        """In the topic's place, unless the path is empty. A bad one changes nothing."""
        robot = load_robot(path) if path else None
        with inside_of(path):
            estimator.set_robot(robot)
        self._file, self._arm.robot = path, robot
        self._take_up()

    def _on_description(self, message: Message) -> None:
        self._published = message.data
        self._black_box.latch("/robot_description", message)
        self._take_up()

    def _take_up(self) -> None:
        if self._published and not self._file:
            self._arm.describe(self._published)
        if self._arm.robot and not self._joints:
            self._joints = self._node.create_subscription(
                JointState, "joint_states", self._on_joints, _JOINT_QOS
            )

    def _on_joints(self, message: Message) -> None:
        self._black_box.add("/joint_states", message)
        try:
            self._arm.joints.add(message, self._node.now())
        except InputError as error:
            self._node.complain(f"ignored on joint_states: {error}")
