"""The program to copy: ask ~/locate, take the camera where it says, and grasp what it returns."""

from typing import Protocol

import rclpy
from geometry_msgs.msg import Point, Pose
from rclpy.action import ActionClient
from rclpy.node import Node

from mopg_ros.action import Locate
from mopg_ros.msg import ViewLimits

# A cone over the middle of the table, which the wrist can reach.
LIMITS = ViewLimits(centre=Point(z=0.05), radius=0.15, min_range=0.38, max_range=0.55)


class Arm(Protocol):
    def head_for(self, camera_pose: Pose) -> None:
        """Start to take the camera's optical frame there, and return at once."""

    def lift(self, grasp_pose: Pose) -> None:
        """Come in along the pose's z axis, close along its x axis, and go back."""


def pick(node: Node, arm: Arm, model: str, failure_probability: float) -> Locate.Result:
    """The arm has lifted if the outcome is `found`."""

    def on_feedback(message: Locate.Impl.FeedbackMessage) -> None:
        if message.feedback.has_next_view:
            arm.head_for(message.feedback.next_view.pose)

    def answer(future: rclpy.Future):
        rclpy.spin_until_future_complete(node, future, timeout_sec=goal.timeout + 5)
        if not future.done():
            raise TimeoutError("the estimator does not answer")
        return future.result()

    client = ActionClient(node, Locate, "pose_estimator/locate")
    goal = Locate.Goal(
        model=model, failure_probability=failure_probability, timeout=90.0, limits=LIMITS
    )
    if not client.wait_for_server(goal.timeout):
        raise TimeoutError("the estimator is not there")
    handle = answer(client.send_goal_async(goal, on_feedback))
    result = answer(handle.get_result_async()).result
    client.destroy()
    if result.outcome == "found":
        arm.lift(result.object.grasp.pose)
    return result
