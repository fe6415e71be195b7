"""The actions ~/locate and ~/next_grasp, served without a thread or a coroutine of their own."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse

from mopg_ros._common import InputError
from mopg_ros.action import Locate, NextGrasp
from mopg_ros.estimator import Goal, NextViewPlanner, Progress
from mopg_ros.io.messages.fields import Fields
from mopg_ros.io.messages.goals import feedback_fields, next_grasp_fields, outcome_fields, read_goal
from mopg_ros.io.terminal import printable
from mopg_ros.nodes._outputs import Outputs
from mopg_ros.nodes.base.node import WorkerNode
from mopg_ros.nodes.conversion import to_message

# Seconds for which a result can be fetched; rclpy would keep each for a quarter of an hour.
_RESULT_LIFETIME = 60


class _Server(ActionServer):  # type: ignore[misc]
    """A goal executes until its result is handed in: a waiting coroutine would be polled."""

    def notify_execute(self, goal_handle: Any, execute_callback: Any) -> None:
        if execute_callback:
            super().notify_execute(goal_handle, execute_callback)


class Locating:
    """Every goal is accepted, since only a result can say what was wrong with it. There is one at
    a time, of either action, since both may ask for the camera."""

    def __init__(
        self,
        node: WorkerNode,
        pursue: Callable[[Goal], NextViewPlanner],
        header: Callable[[], Fields],
        outputs: Outputs,
    ) -> None:
        self._node, self._pursue, self._header, self._outputs = node, pursue, header, outputs
        self._current: tuple[Any, NextViewPlanner] | None = None
        self._servers = {
            action: _Server(
                node,
                action,
                name,
                lambda handle: _action_of(handle).Result(),
                handle_accepted_callback=self._on_goal,
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                result_timeout=_RESULT_LIFETIME,
            )
            for action, name in ((Locate, "~/locate"), (NextGrasp, "~/next_grasp"))
        }

    def advance(self) -> None:
        if self._current is None:
            return
        handle, pursuit = self._current
        before = pursuit.progress
        if handle.is_cancel_requested:
            self.end("cancelled", "by the caller")
        elif unloaded := [name for name in pursuit.goal.models if name not in self._outputs.tokens]:
            self.end("interrupted", f"the model {unloaded[0]!r} was unloaded")
        elif pursuit.advance(time.monotonic(), self._node.health.window).outcome:
            self.end(pursuit.progress.outcome, pursuit.progress.detail)
        elif pursuit.progress is not before:
            fields = feedback_fields(pursuit.progress, self._header())
            handle.publish_feedback(to_message(_action_of(handle).Feedback, fields))

    def end(self, outcome: str, detail: str) -> None:
        if self._current:
            (handle, pursuit), self._current = self._current, None
            if outcome == "silent" and (problems := self._node.health.problems()):
                detail += f"; {problems[0]}"
            self._finish(handle, pursuit.end(outcome, detail))

    def close(self) -> None:
        for server in self._servers.values():
            server.destroy()

    def _on_goal(self, handle: Any) -> None:
        handle.execute()
        if not self._node.active:
            self._finish(handle, Progress("interrupted", "the estimator is not active"))
            return
        try:
            pursuit = self._pursue(read_goal(handle.request))
        except InputError as error:
            self._finish(handle, Progress("invalid", str(error)))
            return
        self.end("replaced", f"by a goal for {pursuit.goal.subject}")
        self._current = handle, pursuit

    def _finish(self, handle: Any, progress: Progress) -> None:
        self._node.get_logger().info(
            printable(f"goal ended, {progress.outcome}: {_gist(progress)}")
        )
        if handle.is_cancel_requested:
            handle.canceled()
        elif progress.grasps:
            handle.succeed()
        else:
            handle.abort()
        action = _action_of(handle)
        fields_of = outcome_fields if action is Locate else next_grasp_fields
        fields = fields_of(progress, self._header(), self._outputs.tokens)
        self._servers[action].notify_execute(handle, lambda _: to_message(action.Result, fields))


def _gist(progress: Progress) -> str:
    if not progress.grasps:
        return progress.detail
    found, grasp = progress.grasps[0]
    return f"{found.model} #{found.id} by {grasp.name!r}, at {grasp.probability:.3f}"


def _action_of(handle: Any) -> Any:
    return Locate if isinstance(handle.request, Locate.Goal) else NextGrasp
