"""The ranked grasps as messages."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from mopg_ros.geometry import quaternion
from mopg_ros.io.messages.fields import Fields, pose_fields, xyzw_fields
from mopg_ros.io.messages.names import object_frame
from mopg_ros.values import WITHOUT_GRIPPER, GraspEstimate, InHand, ObjectEstimate

Ranking = Sequence[tuple[ObjectEstimate, GraspEstimate]]


def ranking_fields(header: Fields, ranking: Ranking, tokens: Mapping[str, str]) -> Fields:
    """A RankedGraspArray."""
    unchecked = next((g.unchecked if g.gripper else WITHOUT_GRIPPER for _, g in ranking), "")
    return {"header": header, "grasps": ranked_fields(ranking, tokens), "unchecked": unchecked}


def ranked_fields(ranking: Ranking, tokens: Mapping[str, str]) -> list[Fields]:
    """A RankedGrasp for each."""
    return [
        {
            "model": found.model,
            "id": found.id,
            "child_frame_id": object_frame(tokens[found.model], found.id),
            "name": grasp.name,
            "probability": grasp.probability,
            "pose": pose_fields(grasp.position, grasp.orientation),
            "command_pose": command_pose_fields(grasp),
            "tolerance": grasp.tolerance,
            "opening": grasp.opening or 0.0,
            "approach": xyzw_fields(grasp.approach),
            "retreat": xyzw_fields(grasp.retreat),
            "run_up": grasp.run_up,
        }
        for found, grasp in ranking
    ]


def details_fields(ranking: Ranking) -> list[Fields]:
    """A GraspDetail for each."""
    return [
        {
            "id": found.id,
            "name": grasp.name,
            "joint_names": list(grasp.joints or {}),
            "joint_positions": list((grasp.joints or {}).values()),
            "harm_probability": min(grasp.harm, 1 - grasp.probability),
            "object_in_hand": _in_hand_fields(grasp.in_hand) if grasp.in_hand else {},
        }
        for found, grasp in ranking
    ]


@lru_cache(256)
def _in_hand_fields(held: InHand) -> Fields:
    pose = held.T_grasp_model
    placed = pose_fields(pose[:3, 3], quaternion.from_matrix(pose[:3, :3]))
    return {"pose": placed, "covariance": held.covariance.ravel()}


def command_pose_fields(grasp: GraspEstimate) -> Fields:
    """The Pose of the frame in which the arm is commanded."""
    if grasp.gripper is None:
        return pose_fields(grasp.position, grasp.orientation)
    pose = grasp.T_fixed_command
    return pose_fields(pose[:3, 3], quaternion.from_matrix(pose[:3, :3]))
