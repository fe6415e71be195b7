"""Real nodes as separate processes, each test's in a namespace of its own, reached over DDS."""

import itertools
import os
import re
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.duration import Duration
from rclpy.parameter import Parameter, parameter_value_to_python
from scipy.spatial.transform import Rotation

from mopg_ros.demo.client import OPTICAL, PATIENCE, START_UP_PATIENCE, Client, NoAnswer
from mopg_ros.demo.processes import node_process
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.features import features_fields
from mopg_ros.io.messages.fields import header_fields, stamp_of
from mopg_ros.nodes.conversion import to_message

_numbers = itertools.count()


class Status(NamedTuple):
    warns: bool
    message: str
    values: dict[str, str]

    def dropped(self, cause=""):
        return sum(int(n) for key, n in self.values.items() if key.startswith(f"dropped: {cause}"))


class Robot(Client):
    """A client that starts nodes and reads their logs. `stack` ends it and them."""

    def __init__(self, stack, folder):
        super().__init__("robot", f"/test_{next(_numbers)}")
        stack.callback(self.destroy_node)
        self._stack, self._folder = stack, folder
        self._statuses = {}
        # Nodes keep the ids that they have given out there.
        os.environ["ROS_HOME"] = str(folder / "ros home")
        self.create_subscription(DiagnosticArray, "/diagnostics", self._take_diagnostics, 100)

    def spawn(self, name, parameters=None, remappings=None, config=None):
        """Start a node's process, and neither wait for it nor watch it."""
        log = self._stack.enter_context((self._folder / f"{name}.log").open("ab"))
        remappings = {"__ns": self.get_namespace()} | (remappings or {})
        process = node_process(name, parameters, config=config, remappings=remappings, output=log)
        return self._stack.enter_context(process)

    def start(self, name, parameters=None, remappings=None, config=None):
        """Start a node and wait until it is ready."""
        before = len(self.log(name))
        process = self.watched[name] = self.spawn(name, parameters, remappings, config)
        self.wait_for_line(name, "ready: ", before, START_UP_PATIENCE)
        return process

    def log(self, name):
        file = self._folder / f"{name}.log"
        return file.read_text(encoding="utf-8").splitlines() if file.exists() else []

    def wait_for_line(self, name, pattern, skip=0, patience=PATIENCE):
        def lines():
            return [line for line in self.log(name)[skip:] if re.search(pattern, line)]

        return self.wait_for(lines, f"{name} to log {pattern!r}", patience)[0]

    def status(self, name, holds=lambda status: True):
        """Wait for a fresh status of that name on /diagnostics that `holds`."""
        key = f"{self.get_namespace()[1:]} {name}"
        self._statuses.pop(key, None)

        def find():
            return key in self._statuses and holds(self._statuses[key]) and self._statuses[key]

        try:
            return self.wait_for(find, f"a status of {name}")
        except NoAnswer as error:
            raise NoAnswer(f"{error}; the last was {self._statuses.get(key)}") from None

    def _take_diagnostics(self, array):
        for status in array.status:
            values = {pair.key: pair.value for pair in status.values}
            self._statuses[status.name] = Status(status.level != status.OK, status.message, values)

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    @contextmanager
    def setting(self, node, **values):
        """Change parameters of a shared node for the length of a block."""
        before = self.call(GetParameters, f"{node}/get_parameters", names=list(values)).values
        try:
            for name, value in values.items():
                assert self.set(node, name, value).successful
            yield
        finally:
            for name, value in zip(values, before, strict=True):
                self.set(node, name, parameter_value_to_python(value))

    def connect(self, kind, topic):
        """`record`, once a publisher is known."""
        messages = self.record(kind, topic)
        reader = list(self.subscriptions)[-1]
        self.await_writer(reader)
        return messages

    def call(self, kind, service, **request):
        client = self.create_client(kind, service)
        self.await_server(client.service_is_ready, service.rpartition("/")[0])
        future = client.call_async(to_message(kind.Request, request))
        self.wait_for(future.done, f"an answer from {service}")
        self.destroy_client(client)
        return future.result()

    def deliver(self, topic):
        """Wait until the readers of a topic have all that was sent on it."""
        assert self._outlets[topic].wait_for_all_acked(Duration(seconds=PATIENCE))

    def answer(self, messages, stamp):
        """Wait for the first of the recorded messages that has this stamp."""
        return self.wait_for(lambda: [m for m in messages if stamp_of(m) == stamp], "an answer")[0]

    def next_of(self, messages):
        """Wait for one more recorded message."""
        count = len(messages)
        return self.wait_for(lambda: messages[count:], "another message")[0]


def detections(features, stamp, frame=OPTICAL):
    """The fields of a FeatureDetections."""
    header = header_fields(stamp, frame)
    return features_fields(features, header, camera_info_fields(features.camera, header))


def pose_error(pose, T_true):
    """How far a geometry_msgs/Pose is from the truth, in millimetres and degrees."""
    position = [getattr(pose.position, axis) for axis in "xyz"]
    rotation = Rotation.from_quat([getattr(pose.orientation, axis) for axis in "xyzw"])
    angle = (rotation * Rotation.from_matrix(T_true[:3, :3]).inv()).magnitude()
    return 1e3 * np.linalg.norm(position - T_true[:3, 3]), np.degrees(angle)
