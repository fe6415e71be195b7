"""The workcell behind ROS: what a camera's driver and an arm's controller would be on a robot."""

import time
from collections.abc import Callable

import cv2
import numpy as np
import rclpy
from geometry_msgs.msg import Pose
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from examples.pick.workcell import CAMERA, T_TOOL_CAMERA, Workcell, poised_for, rigid
from mopg_ros._common import Array
from mopg_ros.demo.client import OPTICAL, WORLD, Client
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, read_pose
from mopg_ros.io.messages.images import decode_rgb, image_fields
from mopg_ros.msg import ObjectPoseArray

# Seconds between images; and the metres and radians that the hand moves in that time at most.
PERIOD, _STRIDE, _TWIST = 0.15, 0.03, 0.1
# It swings round a point ahead of it, so that the camera keeps facing the table.
_PIVOT = T_TOOL_CAMERA @ rigid((0, 0, 0), (0, 0, 0.4))


class SimulatedArm(Client):
    """It streams images while it is spun. `show` gets each moment, as a spectator sees it."""

    def __init__(self, cell: Workcell, start: Array, show: Callable[[Array], None]) -> None:
        super().__init__("simulated_arm")
        self._cell, self._show, self._sent_at = cell, show, 0.0
        self._tool = self._target = start @ np.linalg.inv(T_TOOL_CAMERA)
        self._results = self.record(ObjectPoseArray, "pose_estimator/objects")
        self._annotated = self.record(Image, "pose_estimator/annotated")
        cell.place(self._tool)
        self._inset = cell.photograph()

    def switch_on(self) -> None:
        for kind, topic in ((CameraInfo, "camera_info"), (Image, "image"), (TFMessage, "/tf")):
            self.advertise(kind, topic)
        self._timer = self.create_timer(PERIOD, self._tick)
        self.wait_for(lambda: any(result.from_image for result in self._results), "an answer")

    def head_for(self, camera_pose: Pose) -> None:
        self._target = read_pose(camera_pose) @ np.linalg.inv(T_TOOL_CAMERA)

    def lift(self, grasp_pose: Pose) -> None:
        self._timer.cancel()
        # The result may overtake the drawing of the image that decided it.
        rclpy.spin_until_future_complete(self, rclpy.Future(), timeout_sec=4 * PERIOD)
        self._target = poised_for(grasp := read_pose(grasp_pose))
        while not np.allclose(self._tool, self._target):
            self._step()
            self._film()
        for _ in self._cell.lift(grasp):
            self._film()

    def _tick(self) -> None:
        # Drawing may take longer than the period, and the answers must get their turn.
        if time.monotonic() - self._sent_at < PERIOD / 3:
            return
        self._step()
        header = header_fields(stamp := self.now(), OPTICAL)
        self.send_transform(stamp, WORLD, OPTICAL, self._tool @ T_TOOL_CAMERA)
        self.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        self.send(Image, "image", image_fields(self._cell.photograph(), "rgb8", header))
        self._film()
        self._sent_at = time.monotonic()

    def _step(self) -> None:
        way = np.linalg.solve(self._tool @ _PIVOT, self._target @ _PIVOT)
        turn, shift = Rotation.from_matrix(way[:3, :3]).as_rotvec(), way[:3, 3]
        steps = max(np.linalg.norm(turn) / _TWIST, np.linalg.norm(shift) / _STRIDE, 1.0)
        self._tool = (
            self._tool @ _PIVOT @ rigid(turn / steps, shift / steps) @ np.linalg.inv(_PIVOT)
        )
        self._cell.place(self._tool)

    def _film(self) -> None:
        if self._annotated:
            self._inset = decode_rgb(self._annotated[-1])
            self._annotated.clear()
        inset = cv2.resize(self._inset, (CAMERA.width, CAMERA.height))
        self._show(np.hstack([self._cell.draw("spectator"), inset]))
