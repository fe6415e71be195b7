"""tf through tf2_ros, or through our own tree where tf2_ros is not installed."""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from mopg_ros._common import Array, Complain, InputError, remember
from mopg_ros.geometry.transform_audit import TransformAudit
from mopg_ros.geometry.transform_tree import (
    MAX_FRAMES,
    TransformTree,
    TransformUnavailable,
    check_transform,
    pose_matrix,
    warm_up_transforms,
)
from mopg_ros.io.messages.fields import (
    Message,
    add_transform,
    audit_transform,
    frame_name,
    frame_of,
    read_transform,
    stamp_of,
)
from mopg_ros.nodes.base.rewind import Rewind
from mopg_ros.pipeline.stamps import on_one_clock

TF_QOS = QoSProfile(depth=100)
STATIC_TF_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class OwnBuffer(TransformTree):
    keeps_time = False
    """Whether moving transforms are stamped by the node's own clock."""

    def take(self, transform: Message, *, static: bool) -> None:
        add_transform(self, transform, static=static)


class Tf2Buffer:
    """tf2_ros behind `OwnBuffer`'s interface. It never waits, which would block the node."""

    keeps_time = False

    def __init__(self) -> None:
        import tf2_ros

        self._error = tf2_ros.TransformException
        self._buffer = tf2_ros.Buffer()
        self.static_parents: dict[str, str] = {}

    def take(self, transform: Message, *, static: bool) -> None:
        # tf2 would refuse the same, but with several lines of log for each message.
        child = frame_name(transform.child_frame_id)
        check_transform(frame_of(transform), child, *read_transform(transform))
        store = self._buffer.set_transform_static if static else self._buffer.set_transform
        store(transform, "default_authority")
        if static:
            remember(self.static_parents, child, frame_of(transform), MAX_FRAMES)

    def lookup(self, target: str, source: str, stamp: int) -> Array:
        try:
            found = self._buffer.lookup_transform(target, source, Time(nanoseconds=stamp))
        except (self._error, ValueError) as error:
            raise TransformUnavailable(str(error)) from None
        return pose_matrix(*read_transform(found))

    def clear(self) -> None:
        self._buffer.clear()


def listen_to_tf(
    node: Node,
    report: Complain,
    is_own: Callable[[Message], bool],
    audit: TransformAudit,
    record: Callable[[Message, bool], None] = lambda message, static: None,
) -> Tf2Buffer | OwnBuffer:
    """A buffer that fills from /tf and /tf_static while the node spins.

    The node's own messages stay out, since it would hold each object's frame for ever.
    """
    warm_up_transforms()
    buffer, rewind = Tf2Buffer() if find_spec("tf2_ros") else OwnBuffer(), Rewind(node)

    def take(message: Message, static: bool) -> None:
        if not static and is_own(message):
            return
        record(message, static)
        now = node.get_clock().now().nanoseconds
        if not static and message.transforms:
            buffer.keeps_time = on_one_clock(stamp_of(message.transforms[0]), now)
        for transform in message.transforms:
            try:
                if static or not rewind.left_behind(stamp_of(transform)):
                    buffer.take(transform, static=static)
                    audit_transform(audit, transform, time.monotonic_ns(), static=static)
            except InputError as error:
                report(f"ignored on tf: {error}")

    node.create_subscription(TFMessage, "/tf", partial(take, static=False), TF_QOS)
    node.create_subscription(TFMessage, "/tf_static", partial(take, static=True), STATIC_TF_QOS)
    source = "tf2_ros" if isinstance(buffer, Tf2Buffer) else "the built-in tree: tf2_ros is absent"
    node.get_logger().info(f"camera poses come from {source}")
    return buffer


def listen_to_static_tf(node: Node, report: Complain) -> OwnBuffer:
    buffer = OwnBuffer()

    def take(message: Message) -> None:
        for transform in message.transforms:
            try:
                buffer.take(transform, static=True)
            except InputError as error:
                report(f"ignored on tf: {error}")

    node.create_subscription(TFMessage, "/tf_static", take, STATIC_TF_QOS)
    return buffer
