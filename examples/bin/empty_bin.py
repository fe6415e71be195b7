"""The program to copy: ask ~/next_grasp, pick what it offers, and say what became of it."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node

from mopg_ros.action import NextGrasp
from mopg_ros.msg import GraspDetail, RankedGrasp
from mopg_ros.srv import Hold, Outcome, Release


class Arm(Protocol):
    def pick(self, grasp: RankedGrasp, detail: GraspDetail, holding: Callable[[], None]) -> str:
        """Open to `opening`, come along `approach` to `command_pose` in the posture of the detail's
        joints, close or suck, and call `holding`. Go up along `retreat`, put the object down
        elsewhere, and leave the camera's view. Returns placed, missed, dropped or not_reached."""


def empty_bin(node: Node, arm: Arm, patience: float = 10.0) -> NextGrasp.Result:
    """Pick until the bin is empty, or nothing more can be picked. The last result says which."""
    action = ActionClient(node, NextGrasp, "pose_estimator/next_grasp")
    services = {
        kind: node.create_client(kind, f"pose_estimator/{kind.__name__.lower()}")
        for kind in (Hold, Outcome, Release)
    }

    def answer(future: rclpy.Future):
        """None if the estimator has died. One that starts again knows nothing of the pick."""
        rclpy.spin_until_future_complete(node, future, timeout_sec=patience + 10)
        return future.result()

    def tell(kind: type, **fields) -> None:
        reply = answer(services[kind].call_async(kind.Request(**fields)))
        if not (reply and reply.success):
            node.get_logger().warning(reply.message if reply else "the estimator does not answer")

    while action.wait_for_server(60) and all(c.wait_for_service(60) for c in services.values()):
        # An earlier run of this loop may have died with something in the hand.
        tell(Release)
        handle = answer(
            action.send_goal_async(NextGrasp.Goal(timeout=patience, allow_attempts=True))
        )
        if not (reply := handle and answer(handle.get_result_async())):
            continue
        if not (result := reply.result).grasps:
            action.destroy()
            for client in services.values():
                node.destroy_client(client)
            return result
        grasp = result.grasps[0]
        outcome = arm.pick(grasp, result.details[0], partial(tell, Hold, id=grasp.id))
        tell(Outcome, id=grasp.id, grasp=grasp.name, outcome=outcome)
    raise TimeoutError("the estimator is not there")
