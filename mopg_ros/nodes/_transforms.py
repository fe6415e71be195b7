"""tf through tf2_ros, or through our own tree where tf2_ros is not installed."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.transform_tree import TransformTree, TransformUnavailable, pose_matrix
from mopg_ros.io.messages import Message, add_transform, read_transform

TF_QOS = QoSProfile(depth=100)
STATIC_TF_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Tf2Buffer:
    """tf2_ros behind `TransformTree`'s interface. It never waits, which would block the node."""

    def __init__(self, node: Node) -> None:
        import tf2_ros

        self._error = tf2_ros.TransformException
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(self, target: str, source: str, stamp: int) -> Array:
        try:
            found = self._buffer.lookup_transform(target, source, Time(nanoseconds=stamp))
        except (self._error, ValueError) as error:
            raise TransformUnavailable(str(error)) from None
        return pose_matrix(*read_transform(found))

    def clear(self) -> None:
        self._buffer.clear()


def listen_to_tf(node: Node, report: Callable[[str], None]) -> Tf2Buffer | TransformTree:
    _warm_up()
    if find_spec("tf2_ros"):
        return Tf2Buffer(node)
    tree = TransformTree()

    def take(message: Message, static: bool) -> None:
        for transform in message.transforms:
            try:
                add_transform(tree, transform, static=static)
            except InputError as error:
                report(f"ignored on tf: {error}")

    node.create_subscription(TFMessage, "/tf", partial(take, static=False), TF_QOS)
    node.create_subscription(TFMessage, "/tf_static", partial(take, static=True), STATIC_TF_QOS)
    return tree


def _warm_up() -> None:
    """Load the kernels of a lookup before the first image needs them."""
    tree = TransformTree()
    for stamp in (1, 3):
        tree.add("parent", "child", stamp, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))
    tree.lookup("parent", "child", 2)
