"""The goal, feedback and result of the actions Locate and NextGrasp."""

from collections.abc import Mapping

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.geometry import quaternion
from mopg_ros.io.messages.fields import (
    Fields,
    Message,
    frame_name,
    pose_fields,
    read_pose,
    xyzw_fields,
)
from mopg_ros.io.messages.grasps import details_fields, ranked_fields
from mopg_ros.io.messages.results import object_fields
from mopg_ros.values import MAX_POSES, Goal, Progress, ViewLimits


def read_goal(request: Message) -> Goal:
    """Of either action."""
    return Goal(
        tuple(request.models) if hasattr(request, "models") else request.model,
        request.failure_probability or None,
        _read_limits(request.limits),
        request.timeout,
        frame_name(request.camera_frame_id) or None,
        getattr(request, "allow_attempts", False),
    )


def feedback_fields(progress: Progress, header: Fields) -> Fields:
    view = np.eye(4) if progress.next_view is None else progress.next_view
    pose = pose_fields(view[:3, 3], quaternion.from_matrix(view[:3, :3]))
    return {
        "probability": progress.probability,
        "detail": progress.detail,
        "has_next_view": progress.next_view is not None,
        "next_view": {"header": header, "pose": pose},
        "expected_probability": progress.expected_probability,
    }


def outcome_fields(progress: Progress, header: Fields, tokens: Mapping[str, str]) -> Fields:
    fields: Fields = {"outcome": progress.outcome, "detail": progress.detail, "header": header}
    if (found := progress.object) and found.model in tokens:
        fields["object"] = object_fields(found, tokens[found.model])
        fields["details"] = details_fields(progress.grasps[:1])
    return fields


def next_grasp_fields(progress: Progress, header: Fields, tokens: Mapping[str, str]) -> Fields:
    ranking = [pair for pair in progress.grasps if pair[0].model in tokens]
    return outcome_fields(progress, header, tokens) | {
        "grasps": ranked_fields(ranking, tokens),
        "details": details_fields(ranking),
        "strangers": list(map(xyzw_fields, progress.strangers)),
    }


def _read_limits(limits: Message) -> ViewLimits | None:
    if not (limits.min_range or limits.max_range or limits.poses):
        return None
    if len(limits.poses) > MAX_POSES:
        raise InputError(f"the limits may list {MAX_POSES} poses, not {len(limits.poses)}")
    centre, axis = (np.array([v.x, v.y, v.z]) for v in (limits.centre, limits.axis))
    nearest, farthest = limits.min_range, limits.max_range
    if not (nearest or farthest):
        nearest, farthest = ViewLimits.min_range, ViewLimits.max_range
    return ViewLimits(
        centre,
        limits.radius,
        nearest,
        farthest,
        axis if axis.any() else np.eye(3)[2],
        limits.max_tilt,
        limits.max_roll,
        np.reshape([read_pose(pose) for pose in limits.poses], (-1, 4, 4)),
    )
