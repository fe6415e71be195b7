"""The cell behind ROS: what a camera's driver and an arm's controller would be on a robot."""

from collections.abc import Callable

import cv2
import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from examples.bin.arm_cell import OVER_THE_TOTE, PARKED, ArmCell, outcome_of
from examples.bin.cell import CAMERA
from examples.bin.six_axis_arm import JOINTS, description
from mopg_ros._common import Array
from mopg_ros.demo.client import OPTICAL, WORLD, Client
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, stamp_of
from mopg_ros.io.messages.images import decode_rgb, image_fields
from mopg_ros.msg import GraspDetail, RankedGrasp

RATE = 12
"""Of the film, in frames a second."""
_FILM_SIZE, _SHOWN = (640, 480), (800, 600)
# Nanoseconds after which an image that has no answer is followed by the next.
_RESEND = 2 * 10**9


class SimulatedRobot(Client):
    """While it is spun, it sends each image as soon as the last has been answered. `show` gets
    each moment, as a spectator sees it."""

    def __init__(self, cell: ArmCell, show: Callable[[Array], None]) -> None:
        super().__init__("simulated_robot")
        self._cell, self._show, self._sent = cell, show, 0
        self._annotated = self.record(Image, "pose_estimator/annotated")
        self._inset = cell.photograph()[0]
        self.faults: list[str] = []
        """Of the grasps that failed."""

    def switch_on(self) -> None:
        topics = {"camera_info": CameraInfo, "depth": Image, "image": Image, "/tf": TFMessage}
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.advertise(String, "robot_description", latched)
        self.send(String, "robot_description", {"data": description()})
        for topic, kind in (topics | {"joint_states": JointState}).items():
            self.advertise(kind, topic)
        self._timer = self.create_timer(0.05, self._tick)
        self.wait_for(lambda: self._annotated, "an answer")
        self._timer.cancel()
        for joints in (*OVER_THE_TOTE, PARKED):
            self._cell.move_to(joints)
            self._photograph()
            self.film_the_choice()
        self._timer.reset()

    def pick(self, grasp: RankedGrasp, detail: GraspDetail, holding: Callable[[], None]) -> str:
        self.film_the_choice()
        joints = dict(zip(detail.joint_names, detail.joint_positions, strict=True))
        there = np.array([joints[name] for name in JOINTS])
        item, fault = self._cell.pick(there, grasp.opening, self._film, holding)
        print(f"{grasp.model} #{grasp.id}, at {grasp.probability:.3f}: {fault or 'lifted'}")
        # A camera that runs on would see the arm over the tote, and be calibrated by it.
        self._photograph()
        self._await_drawing()
        self.faults += [fault] * bool(fault)
        self._cell.take_away(None if fault == "dropped" else item)
        self._timer.reset()
        return outcome_of(fault)

    def film_the_choice(self) -> None:
        """Stop the camera, and dwell on its last image, whose drawing a result may overtake."""
        self._timer.cancel()
        self._await_drawing()
        for _ in range(RATE):
            self._film()

    def _await_drawing(self) -> None:
        end = self.now() + _RESEND
        self.wait_for(lambda: self._is_drawn() or self.now() > end, "the drawing")

    def _is_drawn(self) -> bool:
        return bool(self._annotated) and stamp_of(self._annotated[-1]) >= self._sent

    def _tick(self) -> None:
        if self._is_drawn() or self.now() - self._sent > _RESEND:
            self._photograph()

    def _photograph(self) -> None:
        rgb, depth = self._cell.photograph()
        self._sent = self.now()
        header = header_fields(self._sent, OPTICAL)
        self.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        self.send(Image, "depth", image_fields((1000 * depth).astype(np.uint16), "16UC1", header))
        self.send(Image, "image", image_fields(rgb, "rgb8", header))
        self.send_transform(self._sent, WORLD, OPTICAL, self._cell.T_world_camera)
        self.send(
            JointState,
            "joint_states",
            {"header": header, "name": JOINTS, "position": self._cell.joints},
        )
        del self._annotated[:-1]

    def _film(self) -> None:
        if self._annotated:
            self._inset = decode_rgb(self._annotated[-1])
        middle = CAMERA.project(np.linalg.inv(self._cell.T_world_camera)[None, :3, 3])[0]
        # The node shrinks its annotated image.
        whole = cv2.resize(self._inset, (CAMERA.width, CAMERA.height))
        inset = cv2.getRectSubPix(whole, _SHOWN, middle.tolist())
        inset = cv2.resize(inset, _FILM_SIZE, interpolation=cv2.INTER_AREA)
        self._show(np.hstack([self._cell.draw("spectator", _FILM_SIZE), inset]))
