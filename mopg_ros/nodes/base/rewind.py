"""Telling the messages that were still on their way when a bag started again."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from mopg_ros.geometry.units import NANOSECONDS

# How far a stamp may run ahead of /clock, which comes only now and then.
_LEAD = NANOSECONDS // 4


def on_jump_back(node: Node, callback: Callable[[Any], None]) -> object:
    """The callback lasts as long as the handle that this returns."""
    backwards = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
    return node.get_clock().create_jump_callback(backwards, post_callback=callback)


class Rewind:
    """One straggler from the end of the last pass would make all of the new pass look late."""

    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self._jump = 0
        self._left_at: int | None = None
        self._handle = on_jump_back(node, self._on_jump)

    def left_behind(self, stamp: int) -> bool:
        """Whether a stamp belongs to the time that the clock jumped back from."""
        if not self._jump:
            return False
        now = int(self._clock.now().nanoseconds)
        if self._left_at is None:
            self._left_at = now + self._jump
        return now + max(self._jump // 2, _LEAD) < stamp <= self._left_at + _LEAD

    def _on_jump(self, jump: Any) -> None:
        # The clock is locked during this call, so it is read later.
        self._jump, self._left_at = -jump.delta.nanoseconds, None
