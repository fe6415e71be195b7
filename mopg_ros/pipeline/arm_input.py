"""A robot's description and its joint states, as a posture for each image."""

import bisect
import math
from collections import deque
from collections.abc import Callable

from mopg_ros._common import Array, Complain, InputError, remember
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.transform_tree import TransformUnavailable
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.fields import Message, stamp_of
from mopg_ros.io.robot_file import MAX_LINKS, check_joints, parse_robot
from mopg_ros.values import Posture, Robot

JOINT_TIMEOUT = 0.5
"""Seconds between an image and a joint's nearest value, beyond which that joint is unknown."""
# Seconds: for which a joint is taken to go on as it went, and over which its speed is measured.
_COASTING, _SPAN = 0.11, 0.03
_MOST_VALUES = 3000


class JointHistory:
    """Each joint has its own, since an arm and its hand often have a publisher each."""

    def __init__(self) -> None:
        self._tracks: dict[str, deque[tuple[int, float]]] = {}
        self.newest = -math.inf

    @property
    def names(self) -> list[str]:
        return list(self._tracks)

    def add(self, state: Message, arrival: int) -> None:
        """A JointState. One without a stamp counts from its `arrival`."""
        if len(state.position) not in (0, len(state.name)) or len(state.name) > MAX_LINKS:
            raise InputError(f"a JointState needs a position for each name, at most {MAX_LINKS}")
        self.newest = stamp = stamp_of(state) or arrival
        for name, value in zip(state.name, map(float, state.position), strict=False):
            if name not in self._tracks or self._tracks[name][-1][0] > stamp:
                remember(self._tracks, name, deque([(stamp, value)], _MOST_VALUES), MAX_LINKS)
            elif self._tracks[name][-1][0] < stamp:
                self._tracks[name].append((stamp, value))

    def at(self, stamp: int) -> tuple[dict[str, float], dict[str, float]]:
        """The values and the speeds of those that are known then."""
        values, speeds, span = {}, {}, round(_SPAN * NANOSECONDS)
        for name, track in self._tracks.items():
            before, now, after = (_value_at(track, stamp + step) for step in (-span, 0, span))
            if math.isfinite(now):
                speed = (after - before) / (2 * _SPAN)
                values[name], speeds[name] = now, speed if math.isfinite(speed) else 0.0
        return values, speeds


def _value_at(track: deque[tuple[int, float]], stamp: int) -> float:
    """On the line through the two nearest values, if those are near in time. NaN if neither is."""
    k = min(max(bisect.bisect(track, (stamp, math.inf)), 1), len(track) - 1)
    (start, first), (end, last) = track[max(k - 1, 0)], track[k]
    nearest, value = min((abs(stamp - start), first), (abs(stamp - end), last))
    if nearest > JOINT_TIMEOUT * NANOSECONDS:
        return math.nan
    # A joint that turns without end may be published within one turn.
    if not 0 < end - start < JOINT_TIMEOUT * NANOSECONDS or abs(last - first) > math.pi:
        return value
    beyond = _COASTING * NANOSECONDS
    return first + (last - first) * min(max(stamp - start, -beyond), end - start + beyond) / (
        end - start
    )


class ArmInput:
    """A description from a topic is used from the first image that has its joints and its root.
    Until then, and if it is refused, all goes on without it, and `report` gets the cause."""

    def __init__(self, report: Complain) -> None:
        self.robot: Robot | None = None
        self.joints, self._report = JointHistory(), report
        self._text, self._problem = "", ""
        self._offered: tuple[object, ...] = ()

    def describe(self, text: str) -> None:
        """The content of the topic robot_description. A bad one leaves the last in place."""
        if text != self._text or not (self.robot or self._problem):
            self._text, self._problem = text, ""
            try:
                self.robot = parse_robot(text)
            except InputError as error:
                self._problem = f"ignored the robot_description: {error}"
                self._report(self._problem)

    def awaits(self, stamp: int) -> bool:
        """Whether the joints are coming, and have yet to get so far."""
        return _COASTING < (stamp - self.joints.newest) / NANOSECONDS < 2 * JOINT_TIMEOUT

    def posture_at(self, stamp: int, place: Callable[[str], Array]) -> Posture | None:
        """`place` gives a link's pose in the fixed frame."""
        if self._problem:
            self._report(self._problem)
        if self.robot is None:
            return None
        values, speeds = self.joints.at(stamp)
        try:
            if not values:
                gap = (stamp - self.joints.newest) / NANOSECONDS
                cause = f"the last are {gap:.1f} s older" if self.joints.names else "none has come"
                raise InputError(f"an image has no joint_states: {cause}")
            check_joints(self.robot, values)
            return Posture(values, place(self.robot.links[0]), speeds)
        except (InputError, TransformUnavailable) as error:
            self._report(f"the arm cannot be placed: {error}")
            return None

    def hand_over(self, estimator: Estimator, posture: Posture | None) -> None:
        """Give an estimator the robot, once for each hand."""
        offer = estimator, self.robot, estimator.gripper
        if posture and estimator.robot is not self.robot and offer != self._offered:
            self._offered, self._problem = offer, ""
            try:
                estimator.set_robot(self.robot)
            except InputError as error:
                self._problem = f"the robot_description is not used: {error}"
                self._report(self._problem)
