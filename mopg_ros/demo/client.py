"""The robot's side of the nodes' topics, for the demo and the tests."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from mopg_ros._common import Array
from mopg_ros.demo.processes import isolate_ros
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import Fields, Message, header_fields, stamp_of, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.nodes.conversion import to_message

WORLD, OPTICAL = "world", "camera_optical_frame"
PATIENCE = 30.0
START_UP_PATIENCE = 600.0
"""Seconds. A first start compiles the kernels."""

_ATTEMPTS = 6
_DEPTH = 100
_POLL_PERIOD = 0.02

_Found = TypeVar("_Found")


class NoAnswer(RuntimeError):
    """A node did not do what was expected of it."""


class _TooLate(NoAnswer):
    """The nodes are still running, but a wait ran out."""


@contextmanager
def private_ros() -> Iterator[None]:
    """ROS away from any robot, and with Ctrl-C left to Python."""
    isolate_ros()
    with TemporaryDirectory(prefix="mopg_ros-") as home:
        os.environ["ROS_HOME"] = home
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            yield
        finally:
            rclpy.try_shutdown()


class Client(Node):  # type: ignore[misc]
    """Sends and records messages. It spins only while it waits."""

    def __init__(self, name: str, namespace: str = "") -> None:
        super().__init__(name, namespace=namespace)
        self.watched: dict[str, subprocess.Popen[bytes]] = {}
        """Processes by name; a wait fails at once if one of them ends."""
        self._outlets: dict[str, Any] = {}
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def wait_for(self, find: Callable[[], _Found], what: str, patience: float = PATIENCE) -> _Found:
        """The first true value that `find` gives."""
        deadline = time.monotonic() + patience
        while not (found := find()):
            for name, process in self.watched.items():
                if process.poll() is not None:
                    raise NoAnswer(f"{name} ended with status {process.returncode}")
            if time.monotonic() > deadline:
                raise _TooLate(f"waited {patience:g} s in vain for {what}")
            self._spinner.spin_once(_POLL_PERIOD)
        return found

    def record(self, kind: type, topic: str) -> list[Message]:
        """A list that grows by each message on the topic."""
        messages: list[Message] = []
        self.create_subscription(kind, topic, messages.append, _DEPTH)
        return messages

    def advertise(self, kind: type, topic: str, qos: Any = _DEPTH) -> None:
        """Make a publisher, and wait until something reads it."""
        outlet = self._outlets[topic] = self.create_publisher(kind, topic, qos)
        self.wait_for(outlet.get_subscription_count, f"a reader of {topic}", START_UP_PATIENCE)

    def await_writer(self, reader: Any) -> None:
        # Humble can only tell that there is one, not that it has been matched.
        known = partial(self.count_publishers, reader.topic_name)
        self.wait_for(getattr(reader, "get_publisher_count", known), f"a writer of {reader.topic}")

    def await_server(self, is_ready: Callable[[], bool], node: str) -> None:
        """Wait until a new client of that node's service or action will get its answers.

        A server drops its answer to a client that it has not discovered yet. It discovers clients
        in order, so a newer one asks something harmless until that is answered.
        """
        self.wait_for(is_ready, f"a server of {node}")
        probe = self.create_client(GetParameters, f"{node}/get_parameters")
        try:
            self.wait_for(probe.service_is_ready, f"the parameters of {node}")
            self._insist(lambda: probe.call_async(GetParameters.Request()).done, "requests")
        finally:
            self.destroy_client(probe)

    def send(self, kind: type, topic: str, fields: Fields) -> None:
        if topic not in self._outlets:
            self.advertise(kind, topic)
        self._outlets[topic].publish(to_message(kind, fields))

    def send_transform(self, stamp: int, parent: str, child: str, T_parent_child: Array) -> None:
        transform = transform_fields(stamp, parent, child, T_parent_child)
        self.send(TFMessage, "/tf", {"transforms": [transform]})

    def show(
        self, rgb: Array, camera: Camera, T_world_camera: Array, results: list[Message]
    ) -> Message:
        """Send an image with its pose, and wait for its ObjectPoseArray among `results`.

        It is sent again while unanswered, since the nodes may not have found each other yet.
        """
        first = self.now()

        def answers() -> list[Message]:
            return [result for result in results if result.from_image and stamp_of(result) >= first]

        def ask() -> Callable[[], list[Message]]:
            header = header_fields(stamp := self.now(), OPTICAL)
            self.send(CameraInfo, "camera_info", camera_info_fields(camera, header))
            self.send(Image, "image", image_fields(rgb, "rgb8", header))
            # Last, lest the large image crowd it out of the transport's buffer.
            self.send_transform(stamp, WORLD, OPTICAL, T_world_camera)
            return answers

        return self._insist(ask, "images")[0]

    def _insist(self, ask: Callable[[], Callable[[], _Found]], what: str) -> _Found:
        """Ask until an answer comes. `ask` sends something, and returns what finds its answer."""
        for _ in range(_ATTEMPTS):
            find = ask()
            with suppress(_TooLate):
                return self.wait_for(find, "an answer", PATIENCE / _ATTEMPTS)
        raise NoAnswer(f"none of {_ATTEMPTS} {what} was answered")
