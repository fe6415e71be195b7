"""Images at a camera's rate to the real detector node, whose features go to the real estimator."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import rclpy
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from benchmarks.footage import RATE
from mopg_ros._common import Array
from mopg_ros.demo.client import OPTICAL, WORLD, private_ros
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import Message, header_fields, stamp_of, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.nodes.conversion import to_message
from test.nodes.harness import Robot

_LAST_WAIT = 3.0


class View(NamedTuple):
    rgb: Array
    millimetres: Array
    T_world_camera: Array


class Answer(NamedTuple):
    seconds: float
    """From the image's stamp until DDS had received its poses."""
    seen: list[str]
    """The models of the objects that this image showed."""
    reasons: list[str]
    """Against the grasp of each; empty for a flag."""


@contextmanager
def _own_participant() -> Iterator[Node]:
    """On a robot, tf and images come from two processes. From one, an image crowds tf out of their
    shared memory, and Fast DDS sends it again only at its next heartbeat, up to 3 s later."""
    context = rclpy.Context()
    context.init()
    node = Node("robot_state_publisher", context=context)
    try:
        yield node
    finally:
        node.destroy_node()
        context.shutdown()


def stream(
    views: Sequence[View],
    order: Sequence[int],
    camera: Camera,
    folder: Path,
    parameters: Mapping[str, object],
    cores: int,
) -> list[Answer | None]:
    """The answer to each view in that order, if any, from nodes that share so many cores. The
    models are in `folder`/models, and the parameters are the estimator's."""
    header, answers, stamps = header_fields(0, OPTICAL), {}, []
    messages = [
        {
            "image": to_message(Image, image_fields(view.rgb, "rgb8", header)),
            "depth": to_message(Image, image_fields(view.millimetres, "16UC1", header)),
        }
        for view in views
    ]

    def take(result: Message, info: dict) -> None:
        stamp = stamp_of(result)
        since = stamp - NANOSECONDS / RATE / 2
        seen = [o for o in result.objects if Time.from_msg(o.last_seen).nanoseconds > since]
        if result.from_image:
            delay = (info["received_timestamp"] - stamp) / NANOSECONDS
            seen = [found for found in seen if found.existence > 0.5]
            answers[stamp] = Answer(delay, [o.model for o in seen], [o.grasp.reason for o in seen])

    with private_ros(), ExitStack() as stack:
        robot, allowed = Robot(stack, folder), os.sched_getaffinity(0)
        os.sched_setaffinity(0, sorted(allowed)[:cores])
        robot.start(
            "pose_estimator", {"models": folder / "models", "fixed_frame": WORLD, **parameters}
        )
        robot.start("sift_detector")
        os.sched_setaffinity(0, allowed)
        topic = "pose_estimator/objects"
        robot.await_writer(robot.create_subscription(ObjectPoseArray, topic, take, 2 * len(order)))
        for topic in ("image", "depth"):
            robot.advertise(Image, topic)
        tf = stack.enter_context(_own_participant()).create_publisher(TFMessage, "/tf", 100)
        robot.wait_for(tf.get_subscription_count, "a reader of /tf")
        robot.send(CameraInfo, "camera_info", camera_info_fields(camera, header))
        start = time.monotonic()
        for number, k in enumerate(order):
            time.sleep(max(start + number / RATE - time.monotonic(), 0))
            stamps.append(stamp := robot.now())
            transform = transform_fields(stamp, WORLD, OPTICAL, views[k].T_world_camera)
            tf.publish(to_message(TFMessage, {"transforms": [transform]}))
            for topic, image in messages[k].items():
                image.header.stamp = Time(nanoseconds=stamp).to_msg()
                robot.send(Image, topic, image)
        # The results are read only now, so that this process takes little from the two cores.
        end = time.monotonic() + _LAST_WAIT
        robot.wait_for(lambda: answers and time.monotonic() > end, "any answer")
    return [answers.get(stamp) for stamp in stamps]
