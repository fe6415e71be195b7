"""The link that carries a gripper, and whether the description's own hand agrees with it."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError, nearest_word
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.balls import spread_over
from mopg_ros.geometry.kinematics import link_poses
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import Fingers, Gripper, Robot

FEWEST_AXES = 4
# Metres by which two descriptions of one hand may differ.
_AGREEMENT, _POINTS = 0.015, 200
_QUARTER_TURN = np.array([[0.0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


class _Hand(NamedTuple):
    """What the description has on an arm's last joint, in the grasp frame."""

    points: Array
    fingers: Array
    """(N, 3) those that further joints move, at both ends of their travel."""


def carrier_of(robot: Robot, gripper: Gripper) -> int:
    """The link of its `command_frame`. InputError says how to mend the gripper file."""
    if name := gripper.command_frame:
        if name not in robot.links:
            nearest = nearest_word(name, robot.links, 0.0)
            raise InputError(f"the command_frame {name!r} is none of its links; is it {nearest!r}?")
        link = robot.links.index(name)
        if axes_above(robot, link) < FEWEST_AXES:
            raise InputError(f"the command_frame {name!r} has under {FEWEST_AXES} joints above it")
    else:
        link = _found(robot, gripper)
    hand = _hand_at(robot, link, gripper)
    if fault := _mending(hand, gripper):
        T_grasp_command = fault[1] @ gripper.T_grasp_command
        raise InputError(
            f"{fault[0]}; in the gripper file, {_line(robot.links[link], T_grasp_command)}"
        )
    return link


def axes_above(robot: Robot, link: int) -> int:
    return len(set(robot.linkage.joints[robot.ancestry(link)].tolist()) - {-1})


def outside_of(gripper: Gripper, points: Array) -> Array:
    """(N,) about how far points in the grasp frame are outside the hand, at any opening."""
    from scipy.spatial import ConvexHull

    widest = gripper.tool.opening if isinstance(gripper.tool, Fingers) else 0.0
    swept = map(np.vstack, zip(gripper.parts(0.0), gripper.parts(widest), strict=True))
    planes = (ConvexHull(part).equations for part in swept)
    return np.asarray(np.min([(points @ p[:, :3].T + p[:, 3]).max(axis=1) for p in planes], axis=0))


def _found(robot: Robot, gripper: Gripper) -> int:
    """The one link at which the description's fingers are the gripper's; or else tool0."""
    wrists = [k for k in range(len(robot.links)) if axes_above(robot, k) >= FEWEST_AXES]
    hands = {k: _hand_at(robot, k, gripper) for k in wrists}
    # The first lie furthest up the arm. Their twins at the same place would do as well.
    fitting = [
        k
        for k, hand in hands.items()
        if len(hand.fingers) and _is_of_fingers(hand, gripper) and not _mending(hand, gripper)
    ]
    if len({_last_joint(robot, k) for k in fitting}) == 1:
        return min(fitting, key=lambda k: abs(hands[k].fingers[:, 2].max()))
    is_placed = not np.allclose(gripper.T_grasp_command, np.eye(4))
    if is_placed and not fitting and "tool0" in robot.links:
        return robot.links.index("tool0")
    ends = [robot.links[k] for k in wrists if k not in robot.linkage.parents] or ["LINK"]
    raise InputError(
        "which link carries the hand? In the gripper file, give that link's name and its pose in "
        f"the grasp frame: command_frame: {{name: {ends[-1]}, position: [0, 0, -LENGTH]}}"
    )


def _last_joint(robot: Robot, link: int) -> int:
    """The link that it moves."""
    return next(k for k in reversed(robot.ancestry(link)) if robot.linkage.joints[k] >= 0)


def _hand_at(robot: Robot, link: int, gripper: Gripper) -> _Hand:
    wrist, rigid, moving = _last_joint(robot, link), [np.zeros((0, 3))], [np.zeros((0, 3))]
    for end in np.nan_to_num(robot.limits.T, posinf=0, neginf=0):
        rows = link_poses(robot.linkage, end.copy())
        poses = [pose_matrix(row[4:], row[:4]) for row in rows]
        T_grasp_root = gripper.T_grasp_command @ np.linalg.inv(poses[link])
        for k in (k for k in range(wrist, len(poses)) if wrist in robot.ancestry(k)):
            (rigid if _last_joint(robot, k) == wrist else moving).extend(
                transformed(T_grasp_root @ poses[k], spread_over(part, _POINTS)[0])
                for part in robot.bodies[k]
            )
    return _Hand(np.vstack([*rigid, *moving]), np.vstack(moving))


def _is_of_fingers(hand: _Hand, gripper: Gripper) -> bool:
    """Whether what moves there is about as small as its fingers, and not the rest of an arm."""
    return bool(np.ptp(hand.fingers, axis=0).max() < 2 * gripper.girth + _AGREEMENT)


def _mending(hand: _Hand, gripper: Gripper) -> tuple[str, Array] | None:
    """What is wrong, and the (4, 4) in the grasp frame that would put the hand right."""
    mending = np.eye(4)
    if len(hand.fingers):
        middle = (hand.fingers.min(axis=0) + hand.fingers.max(axis=0)) / 2
        mending[:3, 3] = -middle[0], -middle[1], -hand.fingers[:, 2].max()
    elif len(hand.points):
        mending[2, 3] = min(-hand.points[:, 2].max(), 0.0)
    rear = min(part[:, 2].min() for part in gripper.parts())
    points = transformed(mending, hand.fingers if len(hand.fingers) else hand.points)
    points = points[points[:, 2] > rear]
    own, turned = (
        outside_of(gripper, transformed(turn, points)).clip(_AGREEMENT / 3).sum()
        / max(len(points), 1)
        for turn in (np.eye(4), _QUARTER_TURN)
    )
    if isinstance(gripper.tool, Fingers) and turned < own / 1.2:
        return "its hand closes along the grasp frame's y, not x", _QUARTER_TURN @ mending
    if (gap := float(np.linalg.norm(mending[:3, 3]))) > _AGREEMENT:
        return f"its hand's tips are {1e3 * gap:.0f} mm from the grasp frame", mending
    return None


def _line(link: str, T_grasp_command: Array) -> str:
    turn = quaternion.from_matrix(T_grasp_command[:3, :3])
    position, orientation = (
        (part.round(4) + 0).tolist() for part in (T_grasp_command[:3, 3], turn)
    )
    pose = f"position: {position}, orientation_xyzw: {orientation}"
    return f"write command_frame: {{name: {link}, {pose}}}"
